#include "core/run/move_driver.hpp"

#include <fmt/format.h>

#include "comm/collectives.hpp"
#include "core/run/plans.hpp"

namespace lazywarp::detail {

void MoveDriver::start(Plan widest, std::size_t resident_before) {
    if (job_.blueprint.parts == 1) return;
    runtime_.kernel().executor.sampler().start(transport_);
    // As the stage would have it, so that the two can be compared.
    widest = job_.blueprint.links.with_whole_groups(std::move(widest));
    has_left_widest_ = runtime_.plan() != widest;
    mark_journal(Key::first());
    if (!is_on_) return;

    const bool is_given = !job_.options.load_placement.empty() && runtime_.plan().ranks == widest.ranks;
    refuge_ = is_given ? runtime_.plan() : widest;
    resident_before_ = resident_before;
    const double bytes = model_bytes();
    if (transport_.rank() != 0) return;
    const std::uint32_t cores = ranks_with_cores(transport_);
    if (runtime_.plan().ranks == cores && cores < widest.ranks)
        log_.note(
            fmt::format("from the start: on {}, as there are more ranks than cores", count_of_ranks(cores)));
    Policy::Setting setting{
        .first = runtime_.plan(),
        .widest = std::move(widest),
        .may_fold = job_.options.may_fold,
        .ranks_with_cores = cores,
        .is_on_one_host = transport_.is_one_host(),
        .end = job_.blueprint.end(),
        .model_bytes = bytes,
        .has_room = [this, bytes](std::uint32_t ranks,
                                  double pending) { return has_room(ranks, bytes + pending, pending); },
        .links = &job_.blueprint.links};
    balancer_.follow(job_.options.placing == Placing::random ? make_random_policy(std::move(setting))
                                                             : make_auto_policy(std::move(setting)));
}

double MoveDriver::model_bytes() {
    const double grown =
        static_cast<double>(transport_.host_use().resident_bytes) - static_cast<double>(resident_before_);
    return comm::all_reduce(transport_, std::max(grown, 0.0), [](double& sum, double more) { sum += more; });
}

// During a move, an object may be in its old place, in a parcel and in its new place at once.
bool MoveDriver::has_room(std::uint32_t ranks, double model_bytes, double pending_bytes) const {
    return 4 * pending_bytes / ranks <= static_cast<double>(runtime_.memory_limit(ranks)) &&
           3 * model_bytes / ranks <= static_cast<double>(runtime_.share_of_host(ranks));
}

std::optional<std::size_t> MoveDriver::most_resident_bytes() const {
    if (!is_on_ || transport_.is_one_host() || runtime_.plan().ranks == refuge_.ranks) return std::nullopt;
    return resident_before_ + runtime_.share_of_host(runtime_.plan().ranks) / 3;
}

void MoveDriver::steer(const RunFacts& facts) {
    if (facts.lacks_memory) {
        move({refuge_, "back to all ranks for good, as one ran out of memory"}, facts);
        stop();
    } else if (auto decision = facts.is_move_due ? balancer_.decide(facts.next.time) : std::nullopt) {
        // Objects may have grown since the start.
        const std::uint32_t ranks = decision->plan.ranks;
        if (ranks > runtime_.plan().ranks || !comm::any(transport_, !has_room(ranks, model_bytes(), 0))) {
            move(std::move(*decision), facts);
        } else {
            log_.add(facts.next.time, "nothing moves any more, as there is too little memory for it");
            balancer_.follow(nullptr);
        }
    }
    balancer_.go_on(supervisor_.seconds());
}

void MoveDriver::move(Policy::Decision decision, const RunFacts& facts) {
    const std::vector<ObjectType>& types = job_.blueprint.types;
    if (const auto pinned = std::ranges::find(types, false, &ObjectType::is_movable); pinned != types.end()) {
        log_.add(facts.next.time,
                 fmt::format("nothing moves, as a {} may hold a pointer; keep an id in place of a pointer, "
                             "and a flag in place of a union or std::optional",
                             kind_name(pinned->kind)));
        stop();
        return;
    }
    const std::uint32_t ranks_before = runtime_.plan().ranks;
    const std::uint64_t moved_before = runtime_.objects_moved();
    runtime_.move_to(std::move(decision.plan));
    has_left_widest_ = true;
    // A sleeper's journal must be awake again before any rank commits more.
    mark_journal(facts.next);
    using Counts = std::array<std::uint64_t, 2>;
    const Counts own{runtime_.objects_moved() - moved_before,
                     runtime_.crew().is_member() ? 0 : runtime_.kernel().ledger.totals().committed};
    const auto [objects, committed] = comm::all_reduce(transport_, own, [](Counts& sums, const Counts& more) {
        sums = {sums[0] + more[0], sums[1] + more[1]};
    });
    committed_by_sleepers_ = committed;

    const PeriodProfile closed = log_.close_placement(facts.reading(), ranks_before);
    if (closed.lacked_cores() && !facts.oversubscribed && job_.options.placing == Placing::automatic)
        decision.reason += "; " + closed.describe_lack_of_cores();
    log_.add(facts.next.time, decision.reason);
    if (journal_ != nullptr && transport_.rank() == 0) {
        journal_->add_move({facts.run_seconds, supervisor_.seconds() - facts.run_seconds, facts.next.time,
                            objects, runtime_.plan().ranks},
                           decision.reason);
    }
}

void MoveDriver::stop() {
    is_on_ = false;
    balancer_.follow(nullptr);
}

void MoveDriver::mark_journal(const Key& cut) {
    if (journal_ == nullptr) return;
    journal_->flush(cut);
    if (!runtime_.crew().is_member()) journal_->fall_asleep();
}

const MoveLog& MoveDriver::finish(const RunFacts& facts) {
    log_.close_placement(facts.reading(), runtime_.plan().ranks);
    return log_;
}

}  // namespace lazywarp::detail
