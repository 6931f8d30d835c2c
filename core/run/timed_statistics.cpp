#include "core/run/timed_statistics.hpp"

#include <lazywarp/container.hpp>
#include <lazywarp/signal.hpp>
#include <lazywarp/store.hpp>

#include "core/run/lifecycle.hpp"

namespace lazywarp::detail {
namespace {

/// Calls `visit(id, resource)` with each one's own class.
template <class Visitor>
void for_each_resource(const ObjectStore& objects, Visitor visit) {
    for (std::uint32_t index = 0; objects.has_queues() && index < objects.placement().local_count();
         ++index) {
        const ObjectRef object = objects.at(index);
        const ObjectType& type = object.layout->type;
        if (type.as_resource == nullptr) continue;
        const ObjectId id = objects.placement().id_at(index);
        Resource& resource = type.as_resource(object.body());
        if (type.resource_kind == ResourceKind::facility) visit(id, static_cast<Facility&>(resource));
        if (type.resource_kind == ResourceKind::store) visit(id, static_cast<Store&>(resource));
        if (type.resource_kind == ResourceKind::signal) visit(id, static_cast<Signal&>(resource));
        if (type.resource_kind == ResourceKind::container) visit(id, static_cast<Container&>(resource));
    }
}

void add_totals(Results& totals, const std::string& prefix, const Facility& facility, Time now) {
    const Time span = now - facility.counted_since();
    totals.add_ratio(prefix + "waiting", (facility.mean_number(now) - facility.mean_busy(now)) * span, span);
    // Where the number of servers changes, so does the weight of the time.
    const double busy = facility.mean_busy(now) * span;
    totals.add_ratio(prefix + "utilization", busy, facility.server_time(now));
}
void add_totals(Results& totals, const std::string& prefix, const Store& store, Time now) {
    totals.add_ratio(prefix + "items", store.level().area(now), store.level().span(now));
}
void add_totals(Results& totals, const std::string& prefix, const Container& container, Time now) {
    totals.add_ratio(prefix + "amount", container.level().area(now), container.level().span(now));
}
void add_totals(Results& /*totals*/, const std::string& /*prefix*/, const Signal& /*signal*/, Time /*now*/) {}

/// A look costs time for each object, so unasked it is taken only of small models of queues.
std::size_t points_for(const Job& job) {
    constexpr std::size_t usual_points = 24;
    constexpr ObjectId most_objects = 256;
    const auto& types = job.blueprint.types;
    const bool has_resources = std::any_of(
        types.begin(), types.end(), [](const ObjectType& type) { return type.as_resource != nullptr; });
    if (!(job.blueprint.end() < forever && job.blueprint.end() > job.options.warm_up)) return 0;
    if (job.options.trace_series > 0) return job.options.trace_series;
    return has_resources && job.blueprint.object_count <= most_objects ? usual_points : 0;
}

}  // namespace

TimedStatistics::TimedStatistics(comm::Transport& transport, const Job& job, const Kernel& kernel)
    : transport_(transport), job_(job), kernel_(kernel), points_(points_for(job)) {}

Time TimedStatistics::edge(std::size_t index) const {
    const Time end = job_.blueprint.end();
    return index == points_ ? end
                            : warm_up.end + (end - warm_up.end) / static_cast<double>(points_) *
                                                static_cast<double>(index);
}

void TimedStatistics::resume_at(Time cut) {
    warm_up.is_on = cut < warm_up.end;
    while (!warm_up.is_on && next_edge_ <= points_ && edge(next_edge_) < cut) ++next_edge_;
}

Time TimedStatistics::next_pause() const {
    if (warm_up.is_on) return warm_up.end;
    return points_ > 0 && next_edge_ <= points_ ? edge(next_edge_) : forever;
}

void TimedStatistics::catch_up(Time reached, Engine& engine) {
    if (warm_up.is_on && reached >= warm_up.end) {
        engine.forget_copies();
        reset_resources(warm_up.end);
    }
    for (; !warm_up.is_on && next_pause() <= reached && next_pause() < forever; ++next_edge_)
        look(edge(next_edge_));
}

bool TimedStatistics::cut_warm_up_short(Time now) {
    if (warm_up.is_on) reset_resources(now);
    return now < warm_up.end;
}

void TimedStatistics::reset_resources(Time now) const {
    settle_objects(kernel_.objects, std::nextafter(now, -1.0));
    for_each_resource(kernel_.objects, [&](ObjectId, auto& resource) { resource.reset_statistics(now); });
    warm_up.is_on = false;
}

Results TimedStatistics::own_totals(Time now) const {
    Results totals;
    settle_objects(kernel_.objects, std::nextafter(now, -1.0));
    for_each_resource(kernel_.objects, [&](ObjectId id, const auto& resource) {
        const auto name = job_.blueprint.names.find(id);
        add_totals(totals, name ? *name + '.' : "", resource, now);
    });
    totals.add_measures_of(kernel_.ledger.measures());
    if (job_.options.trace_series == 0) return totals;

    // Only its `finish` knows an object's levels. It may well not expect to be called before the end.
    Results reported;
    reported.keeps_levels = true;
    const Placement& placement = kernel_.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        attempt([&] {
            kernel_.executor.report(kernel_.objects.at(index), placement.id_at(index), now, reported);
        });
        kernel_.executor.effects().clear();
    }
    totals.add_ratios_of(reported);
    return totals;
}

void TimedStatistics::look(Time now) {
    Results totals = own_totals(now);
    if (transport_.size() > 1) {
        const Bytes all = gather_results(transport_, totals);
        (totals = {}).merge(all);
    }
    if (transport_.rank() != 0) return;
    auto ratios = totals.ratios(now);
    observations_.times.push_back(now);
    const std::size_t stretches = observations_.times.size() - 1;
    for (const auto& [name, ratio] : ratios) {
        if (stretches == 0) break;
        auto& points = observations_.series[name];
        Results::Ratio gain{ratio.above - last_[name].above, ratio.below - last_[name].below};
        // The model has reset it, so the series begins again.
        if (gain.below < 0) gain = ratio, points.clear();
        points.resize(stretches);
        if (gain.below > 0) points.back() = {gain.above / gain.below, 1};
    }
    last_ = std::move(ratios);
}

}  // namespace lazywarp::detail
