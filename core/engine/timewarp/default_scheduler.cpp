#include <algorithm>
#include <memory>
#include <utility>

#include "core/engine/forward_runner.hpp"
#include "core/engine/timewarp/scheduler.hpp"
#include "core/engine/timewarp/stack_saver.hpp"
#include "core/engine/timewarp/stragglers.hpp"

namespace lazywarp::detail {
namespace {

/// Time Warp's scheduler for the default options. All of a rank's objects form one logical process, and its
/// events run in one of two ways, from the same calendar:
///
///  - Those before the safe bound run in the `ForwardRunner`, as under the sequential engine. They save
///    nothing and commit at once. This class is that runner's `ForwardHooks`.
///  - The others run speculatively in the `LogicalProcess`, with the lazy checkpoint stack and aggressive
///    cancellation. This class is its `Outbox`.
///
/// The two take turns, since no safe event may commit while the history has earlier events.
class DefaultScheduler final : public Scheduler, public Outbox, public ForwardHooks {
public:
    DefaultScheduler(const EngineSetting& setting, Courier& courier)
        : Scheduler(setting, courier),
          runner_(setting, EventOrder::by_object_if_faster),
          saver_(kernel_, large_objects_, counters_),
          lp_(setting, {.calendar = runner_.calendar(), .saver = saver_, .outbox = *this}, versions_),
          stragglers_(setting, lp_, saver_, *this) {
        logical_processes_.push_back(&lp_);
    }

    void seed(const Event& event) override {
        const bool has_left = send_away(event, 0);
        if (!has_left) lp_.accept(event);
    }

    bool runs_safe_events() const override { return true; }
    std::size_t run_safe_events(std::size_t most, Time end) override {
        const Key bound = std::min(safe_bound(), start_of(end));
        if (!lp_.history().empty() || !runner_.can_run(bound)) return 0;
        const std::size_t count = runner_.run(most, bound, *this);
        counters_[&Summary::committed_at_once] += count;
        return count;
    }

    std::size_t speculate(const Budget& budget) override {
        // Speculation never follows a safe event that has failed, nor starts in the midst of a window.
        if (runner_.fault() || !runner_.is_at_cut()) return 0;
        std::size_t count = 0;
        std::size_t weight = 0;
        for (; count < budget.events && weight < budget.weight; ++count) {
            const Event& next = lp_.next();
            if (next.time >= budget.horizon) break;
            weight += lp_.run_next(next, saver_, *this);
            if (!versions_.changes().empty()) [[unlikely]] {
                react_to_versions();
            }
        }
        return count;
    }

    Key next() override { return runner_.is_in_window() ? runner_.next() : Key(lp_.next()); }
    Key earliest_unprocessed() override { return runner_.next(); }
    const Fault* earliest_failure() const override {
        return runner_.fault() ? &*runner_.fault() : Scheduler::earliest_failure();
    }
    Key latest_committed() const override { return std::max(runner_.latest(), lp_.latest_committed()); }
    Usage usage() const override {
        Usage usage = Scheduler::usage();
        usage.bytes += runner_.window_bytes();
        return usage;
    }

    // What comes from other ranks. The courier calls `deliver` and `cancel`. A straggler only joins the
    // calendar at first, so that all which have come can be settled together, the earliest first.
    bool receive() override {
        const std::size_t records = courier_.receive(*this);
        return records > 0;
    }
    [[gnu::always_inline]] void deliver(const Event& event) {
        check_arrival(event);
        lp_.accept(event);
    }
    void cancel(const EventId& id) {
        check_not_late(id);
        if (lp_.history().has(id))
            stragglers_.roll_back_dependents(id, {RollbackCause::Kind::cancellation, id});
        runner_.calendar().cancel(id);
        react_to_versions();
    }
    void settle_stragglers(const Budget& budget) override {
        stragglers_.settle(budget);
        react_to_versions();
    }
    std::uint64_t reordering_cost() const override { return stragglers_.cost(); }

    // The `Outbox` of speculative events.
    [[gnu::always_inline]] bool keeps(const EventId& child) const override {
        return placement_.is_local(child.target);
    }
    [[gnu::always_inline]] void send(const Event& child, const Key& parent, EventId& /*record*/) override {
        courier_.send(child, parent.time);
    }
    void take_back(const EventId& child) override { cancel_remote(child); }

    // The `ForwardHooks` of safe events.
    [[gnu::always_inline]] void before_event(const Event& event) { large_objects_.before_safe_event(event); }
    /// The events of a window are not shown to the logs of large objects one by one, so those logs end.
    void before_window() { large_objects_.end_all_logs(); }
    [[gnu::always_inline]] bool send_away(const Event& child, Time now) {
        if (keeps(child)) return false;
        courier_.send(child, now);
        return true;
    }
    /// Another rank may be speculating with the shared object already, so a safe event publishes its versions
    /// too. No event here is later than their writer, so none has been misled, and the changes are dropped.
    void commit_shared(SpaceTimeMemory& shared, const Event& event) {
        large_objects_.after_shared_use(event.target);
        for (SpaceTimeMemory::Access& access : shared.accesses()) {
            if (access.draft) versions_.publish(*access.replica, std::move(*access.draft));
        }
        shared.end_event();
        versions_.changes().clear();
    }

private:
    ForwardRunner runner_;
    StackSaver saver_;
    LogicalProcess lp_;
    Stragglers stragglers_;
};

}  // namespace

std::unique_ptr<Scheduler> make_default_scheduler(const EngineSetting& setting, Courier& courier) {
    return std::make_unique<DefaultScheduler>(setting, courier);
}

}  // namespace lazywarp::detail
