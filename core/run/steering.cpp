#include "core/run/steering.hpp"

#include <fmt/core.h>

#include "comm/collectives.hpp"
#include "core/run/plans.hpp"

namespace lazywarp::detail {

void Steering::start(std::size_t resident_before) {
    if (job_.blueprint.parts == 1) return;
    stage_.kernel().executor.sampler().start(transport_);
    Plan widest = widest_plan(job_);
    has_left_widest_ = stage_.plan() != widest;
    mark_journal(Key::first());
    if (!is_on_) return;

    const double grown =
        static_cast<double>(transport_.host_use().resident_bytes) - static_cast<double>(resident_before);
    const double model_bytes =
        comm::all_reduce(transport_, std::max(grown, 0.0), [](double& sum, double more) { sum += more; });
    if (transport_.rank() != 0) return;
    // During a move, an object may be in its old place, in a parcel and in its new place at once.
    const auto has_room = [this, model_bytes](std::uint32_t ranks, double pending_bytes) {
        return 4 * pending_bytes / ranks <= static_cast<double>(stage_.memory_limit(ranks)) &&
               3 * (model_bytes + pending_bytes) / ranks <= static_cast<double>(stage_.share_of_host(ranks));
    };
    const bool is_on_one_host = std::ssize(transport_.host_ranks()) == transport_.size();
    const int ranks_with_cores =
        is_on_one_host ? std::min(transport_.size(), transport_.host_cores()) : transport_.size();
    Policy::Setting setting{stage_.plan(),         std::move(widest),
                            job_.options.may_fold, static_cast<std::uint32_t>(ranks_with_cores),
                            is_on_one_host,        job_.blueprint.end(),
                            model_bytes,           has_room};
    balancer_.follow(job_.options.placing == Placing::random ? make_random_policy(std::move(setting))
                                                             : make_auto_policy(std::move(setting)));
}

void Steering::steer(const RunFacts& facts) {
    if (facts.lacks_memory) {
        move({widest_plan(job_), "back to the first placement for good, as a rank ran out of memory"}, facts);
        stop();
    } else if (facts.is_move_due) {
        if (auto decision = balancer_.decide(facts.next.time)) move(std::move(*decision), facts);
    }
    balancer_.go_on(watch_.seconds());
}

void Steering::move(Policy::Decision decision, const RunFacts& facts) {
    const std::uint32_t ranks_before = stage_.plan().ranks;
    const std::uint64_t moved_before = stage_.objects_moved();
    if (const std::optional<Kind> obstacle = stage_.move_to(std::move(decision.plan))) {
        log_.add(
            facts.next.time,
            fmt::format("nothing moves, as a {} seems to hold a pointer; keep an id or an index in its place",
                        kind_name(*obstacle)));
        return stop();
    }
    has_left_widest_ = true;
    // A sleeper's journal must be awake again before any rank commits more.
    mark_journal(facts.next);
    using Counts = std::array<std::uint64_t, 2>;
    const Counts own{stage_.objects_moved() - moved_before,
                     stage_.crew().is_member() ? 0 : stage_.kernel().ledger.totals().committed};
    const auto [objects, committed] = comm::all_reduce(
        transport_, own, [](Counts& sums, const Counts& more) { sums[0] += more[0], sums[1] += more[1]; });
    committed_by_sleepers_ = committed;

    log_.close_placement(facts.reading(), ranks_before);
    log_.add(facts.next.time, decision.reason);
    if (journal_ != nullptr && transport_.rank() == 0) {
        journal_->add_move({facts.run_seconds, watch_.seconds() - facts.run_seconds, facts.next.time, objects,
                            stage_.plan().ranks},
                           decision.reason);
    }
}

void Steering::stop() {
    is_on_ = false;
    balancer_.follow(nullptr);
}

void Steering::mark_journal(const Key& cut) {
    if (journal_ == nullptr) return;
    journal_->flush(cut);
    if (!stage_.crew().is_member()) journal_->fall_asleep();
}

const MoveLog& Steering::finish(const RunFacts& facts) {
    log_.close_placement(facts.reading(), stage_.plan().ranks);
    return log_;
}

}  // namespace lazywarp::detail
