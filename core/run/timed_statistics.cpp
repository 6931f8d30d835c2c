#include "core/run/timed_statistics.hpp"

#include <algorithm>
#include <lazywarp/container.hpp>
#include <lazywarp/detail/warm_up.hpp>
#include <lazywarp/signal.hpp>
#include <lazywarp/store.hpp>
#include <utility>

#include "core/run/lifecycle.hpp"

namespace lazywarp::detail {
namespace {

/// Calls `visit(id, resource)` for each of this rank's resources, which it passes as its own class.
template <class Visitor>
void for_each_resource(const ObjectStore& objects, Visitor visit) {
    if (!objects.has_queues()) return;
    for (std::uint32_t index = 0; index < objects.placement().local_count(); ++index) {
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

// Each of these adds the running totals of the series that one kind of resource has.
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

/// The number of points in each series, or 0 if the run has no series.
std::size_t points_for(const Job& job) {
    // The notes on bias need series even if the user has asked for none. Each point costs a pause and some
    // time for every object, so only small models with resources get them, and with few points.
    constexpr std::size_t usual_points = 24;
    constexpr ObjectId most_objects = 256;

    const Time end = job.blueprint.end();
    const bool has_span_to_divide = end < forever && end > job.options.warm_up;
    if (!has_span_to_divide) return 0;
    if (job.options.trace_series > 0) return job.options.trace_series;
    const bool has_resources = std::ranges::any_of(
        job.blueprint.types, [](const ObjectType& type) { return type.as_resource != nullptr; });
    return has_resources && job.blueprint.object_count <= most_objects ? usual_points : 0;
}

}  // namespace

TimedStatistics::TimedStatistics(comm::Transport& transport, const Job& job, const Kernel& kernel)
    : transport_(transport), job_(job), kernel_(kernel), points_(points_for(job)) {}

Time TimedStatistics::edge(std::size_t index) const {
    const Time end = job_.blueprint.end();
    // Rounding must not move the last edge.
    if (index == points_) return end;
    const Time interval = (end - warm_up.end) / static_cast<double>(points_);
    return warm_up.end + interval * static_cast<double>(index);
}

void TimedStatistics::resume_at(Time cut) {
    warm_up.is_on = cut < warm_up.end;
    if (warm_up.is_on) return;
    while (next_edge_ <= points_ && edge(next_edge_) < cut) ++next_edge_;
}

Time TimedStatistics::next_pause() const {
    if (warm_up.is_on) return warm_up.end;
    return points_ > 0 && next_edge_ <= points_ ? edge(next_edge_) : forever;
}

void TimedStatistics::catch_up(Time reached, Engine& engine) {
    if (warm_up.is_on && reached >= warm_up.end) {
        engine.forget_copies();
        end_warm_up(warm_up.end);
    }
    if (warm_up.is_on) return;
    while (next_pause() <= reached && next_pause() < forever) {
        read_at_edge(edge(next_edge_));
        ++next_edge_;
    }
}

void TimedStatistics::end_warm_up_early(Time now) {
    if (warm_up.is_on) end_warm_up(now);
}

/// Resets the statistics of the resources. The model's own statistics go by the thread's `warm_up`.
void TimedStatistics::end_warm_up(Time now) const {
    settle_objects(kernel_.objects, instant_before(now));
    for_each_resource(kernel_.objects, [&](ObjectId, auto& resource) { resource.reset_statistics(now); });
    warm_up.is_on = false;
}

/// Collective: reads the totals of all ranks. Unless this is the first edge, each series gets a point from
/// them.
void TimedStatistics::read_at_edge(Time now) {
    Results totals = own_totals(now);
    if (transport_.size() > 1) {
        const Bytes all = gather_results(transport_, totals);
        totals = {};
        totals.merge(all);
    }
    if (transport_.rank() != 0) return;
    Ratios ratios = totals.ratios(now);
    observations_.times.push_back(now);
    if (observations_.times.size() > 1) add_points(ratios);
    ratios_at_last_edge_ = std::move(ratios);
}

Results TimedStatistics::own_totals(Time now) const {
    Results totals;
    settle_objects(kernel_.objects, instant_before(now));
    for_each_resource(kernel_.objects, [&](ObjectId id, const auto& resource) {
        const auto name = job_.blueprint.names.find(id);
        add_totals(totals, name ? *name + '.' : "", resource, now);
    });
    totals.add_measures_of(kernel_.ledger.measures());
    if (job_.options.trace_series > 0) totals.add_ratios_of(own_reported_levels(now));
    return totals;
}

/// Only its `finish` knows an object's levels. That may well not expect to be called before the end, so its
/// errors and effects are dropped.
Results TimedStatistics::own_reported_levels(Time now) const {
    Results reported;
    reported.keeps_levels = true;
    const Placement& placement = kernel_.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        attempt([&] {
            kernel_.executor.report(kernel_.objects.at(index), placement.id_at(index), now, reported);
        });
        kernel_.executor.effects().clear();
    }
    return reported;
}

/// Each statistic is a ratio of two running totals, such as a sum and a count. Its mean over the last
/// interval is the ratio of what those have gained.
void TimedStatistics::add_points(const Ratios& ratios) {
    const std::size_t intervals = observations_.times.size() - 1;
    for (const auto& [name, ratio] : ratios) {
        auto& points = observations_.series[name];
        const Results::Ratio before = ratios_at_last_edge_[name];
        Results::Ratio gain{ratio.above - before.above, ratio.below - before.below};
        if (gain.below < 0) {
            // The model has reset the statistic, so its series begins again.
            gain = ratio;
            points.clear();
        }
        points.resize(intervals);
        if (gain.below > 0) points.back() = {.sum = gain.above / gain.below, .runs = 1};
    }
}

}  // namespace lazywarp::detail
