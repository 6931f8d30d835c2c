#include "core/engine/forward_runner.hpp"
#include "core/engine/timewarp/stragglers.hpp"

namespace lazywarp::detail {
namespace {

/// A rank is one logical process. Its safe events run in the sequential engine's loop, and it speculates on
/// the others with the lazy checkpoint stack, on the same calendar.
class DefaultScheduler final : public Scheduler, public Outbox, public ForwardHooks {
public:
    DefaultScheduler(const EngineSetting& setting, Courier& courier)
        : Scheduler(setting, courier), runner_(setting, true) {
        processes_.push_back(&process_);
    }

    void seed(const Event& event) override {
        if (!send_away(event, 0)) process_.accept(event);
    }

    bool runs_safe_events() const override { return true; }
    std::size_t run_safe_events(std::size_t most, Time end) override {
        const Key bound = std::min(safe_bound(), start_of(end));
        if (!process_.history().empty() || !runner_.can_run(bound)) return 0;
        const std::size_t count = runner_.run(most, bound, *this);
        counters_[&Summary::committed_at_once] += count;
        return count;
    }

    std::size_t speculate(const Budget& budget) override {
        if (is_left_to_runner()) return 0;
        std::size_t count = 0;
        for (std::size_t weight = 0; count < budget.events && weight < budget.weight; ++count) {
            const Event& next = process_.next();
            if (next.time >= budget.horizon) break;
            weight += process_.process(next, saver_, *this);
            if (!versions_.changes().empty()) [[unlikely]] {
                react_to_versions();
            }
        }
        return count;
    }

    Key next() override { return runner_.is_in_window() ? runner_.next() : Key(process_.next()); }
    Key earliest_unprocessed() override { return runner_.next(); }
    const Fault* earliest_failure() const override {
        return runner_.fault() ? &*runner_.fault() : Scheduler::earliest_failure();
    }
    Key latest_committed() const override { return std::max(runner_.latest(), process_.latest_committed()); }
    Usage usage() const override {
        Usage usage = Scheduler::usage();
        usage.bytes += runner_.window_bytes();
        return usage;
    }

    // What comes from other ranks.
    bool receive() override { return courier_.receive(*this) > 0; }
    [[gnu::always_inline]] void deliver(const Event& event) {
        note_arrival(event);
        process_.accept(event);
    }
    void cancel(const EventId& id) {
        note_cancellation(id);
        if (process_.history().has(id)) stragglers_.roll_back_dependents(id);
        runner_.calendar().cancel(id);
        react_to_versions();
    }
    void settle_stragglers(const Budget& budget) override {
        stragglers_.settle(budget);
        react_to_versions();
    }
    std::uint64_t reordering_cost() const override { return stragglers_.cost(); }

    // The outbox of speculative events.
    [[gnu::always_inline]] bool keeps(const EventId& child) const override {
        return placement_.is_local(child.target);
    }
    [[gnu::always_inline]] void send(const Event& child, const Key& parent, EventId& /*record*/) override {
        send_to_rank(child, parent.time);
    }
    void take_back(const EventId& child) override { cancel_at_rank(child); }

    // The hooks of safe events.
    [[gnu::always_inline]] void before_event(const Event& event) { large_.before_safe_event(event); }
    void before_window() { large_.interrupt_all(); }
    [[gnu::always_inline]] bool send_away(const Event& child, Time now) {
        if (keeps(child)) return false;
        send_to_rank(child, now);
        return true;
    }
    /// Another rank may be speculating with the handle already, so versions are published as ever. No event
    /// here is later than their writer, and so none has been misled.
    void commit_shared(SpaceTimeMemory& shared, const Event& event) {
        large_.after_shared_use(event.target);
        for (SpaceTimeMemory::Access& access : shared.accesses()) {
            if (access.draft) versions_.publish(*access.replica, std::move(*access.draft));
        }
        shared.end_event();
        versions_.changes().clear();
    }

private:
    /// Speculation starts only from a cut, and never after a failure that is certain.
    bool is_left_to_runner() { return runner_.fault() || !runner_.is_at_cut(); }

    ForwardRunner runner_;
    StackSaver saver_{kernel_, large_, counters_};
    LogicalProcess process_{kernel_, {runner_.calendar(), saver_, *this}, versions_, counters_};
    Stragglers stragglers_{process_, saver_, *this, counters_};
};

}  // namespace

std::unique_ptr<Scheduler> make_default_scheduler(const EngineSetting& setting, Courier& courier) {
    return std::make_unique<DefaultScheduler>(setting, courier);
}

}  // namespace lazywarp::detail
