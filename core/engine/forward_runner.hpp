#pragma once

#include "core/calendar/event_window.hpp"
#include "core/engine/window_rule.hpp"
#include "core/kernel/deep_prefetcher.hpp"

namespace lazywarp::detail {

/// What an engine adds to the step of a safe event. The sequential engine adds nothing, and the others
/// replace some of these.
struct ForwardHooks {
    /// Before an event that runs in the order of time, and before all events of a window.
    static void before_event(const Event& /*event*/) {}
    static void before_window() {}
    /// True if the child belongs to another rank, and has left for it.
    static bool send_away(const Event& /*child*/, Time /*now*/) { return false; }
    static void commit_shared(SpaceTimeMemory& shared, const Event& /*event*/) { shared.commit_event(); }
};

/// Runs events that nothing can undo, and commits each at once. This is the whole of the sequential engine,
/// and every other engine but the synchronous ones runs its safe events here.
///
/// Where a lookahead holds many events, it runs them object by object, in windows. It has then committed
/// events beyond some that are still to run, until it is *at a cut* again. That cannot be seen from outside:
/// the digest and the statistics are sums, the ledger puts lines and records back in order, and a failure
/// counts only once all earlier events have run.
class ForwardRunner {
public:
    /// `may_reorder` unless the events are to run strictly in the order of their keys.
    ForwardRunner(const EngineSetting& setting, bool may_reorder);

    LazyCalendar& calendar() { return calendar_; }
    [[gnu::always_inline]] void deliver(const Event& event) {
        calendar_.note_arrival(event);
        if (event.depth > 0) return calendar_.group(event);
        calendar_.insert_child(event);
    }

    /// Whether any event is left before `bound`, or before the next cut.
    bool can_run(const Key& bound) { return next() < limit_for(bound); }
    /// Runs up to `most` of those, and returns how many. Nothing may still arrive before `bound`.
    template <class Hooks>
    std::size_t run(std::size_t most, const Key& bound, Hooks& hooks);

    /// For a hook that has found the bound to be earlier. It must not lie within the open window.
    void hold_before(const Key& bound) { limit_ = std::min(limit_, limit_for(bound)); }

    /// No event before this is left.
    Key next() { return window_.empty() ? Key(calendar_.top()) : window_start_; }
    /// No event after this has run.
    const Key& latest() const { return latest_; }
    bool is_at_cut() { return !(next() < latest_); }
    bool is_in_window() const { return !window_.empty(); }
    /// The earliest failure so far.
    const std::optional<Fault>& fault() const { return fault_; }
    std::size_t window_bytes() const { return window_.size() * sizeof(Event); }

    // For an engine that has nothing else in memory.
    std::size_t bytes() const;
    /// Between batches: frees retracted events, and makes it a fault if the others do not fit.
    void tidy();
    Ending ending();

private:
    Key limit_for(const Key& bound) const;
    void consider_window();
    void after_batch(std::size_t count, Time start);
    void commit_unusual(const Event& event, Outcome outcome);

    template <class Hooks>
    std::size_t run_by_time(std::size_t most, Hooks& hooks);
    template <class Hooks>
    std::size_t run_by_object(std::size_t most, Hooks& hooks);
    /// `keep(child)` takes the children that stay on this rank.
    template <class Hooks, class Keep>
    [[gnu::always_inline]] inline void run_one(const Event& event, Hooks& hooks, Keep keep);

    Kernel kernel_;
    Counters& counters_;
    int rank_;
    std::size_t memory_limit_;
    LazyCalendar calendar_;
    std::optional<Fault> fault_;
    Key latest_ = Key::first();
    /// No event from this one on runs in the present batch.
    Key limit_ = Key::first();

    EventWindow window_;
    WindowRule rule_;
    std::optional<DeepPrefetcher> deep_prefetcher_;
    Key window_start_ = Key::first();
    /// How many more events the open window may run before it is given up.
    std::size_t window_allowance_ = 0;
};

template <class Hooks>
std::size_t ForwardRunner::run(std::size_t most, const Key& bound, Hooks& hooks) {
    limit_ = limit_for(bound);
    if (rule_.length() == 0) return run_by_time(most, hooks);
    const Time start = next().time;
    if (is_at_cut()) consider_window();
    const std::size_t count = is_in_window() ? run_by_object(most, hooks) : run_by_time(most, hooks);
    after_batch(count, start);
    return count;
}

template <class Hooks>
[[gnu::noinline]] std::size_t ForwardRunner::run_by_time(std::size_t most, Hooks& hooks) {
    Event event{};
    std::size_t count = 0;
    for (; count < most; ++count) {
        const Event& top = calendar_.top();
        if (!(top < limit_)) break;
        event = top;
        calendar_.pop();
        prefetch_upcoming(calendar_, kernel_.objects);
        hooks.before_event(event);
        run_one(
            event, hooks, [&](const Event& child) __attribute__((always_inline)) { deliver(child); });
    }
    latest_ = std::max<Key>(latest_, event);
    return count;
}

template <class Hooks>
[[gnu::noinline]] std::size_t ForwardRunner::run_by_object(std::size_t most, Hooks& hooks) {
    const auto keep = [&](const Event& child) __attribute__((always_inline)) {
        if (child.time < window_.end()) return window_.add(child);
        calendar_.note_arrival(child);
        calendar_.insert_child(child);
    };
    hooks.before_window();
    std::size_t count = 0;
    for (; count < most && !window_.empty(); ++count) {
        if (deep_prefetcher_) {
            deep_prefetcher_->look_ahead(window_);
        } else {
            prefetch_in(window_, kernel_.objects);
        }
        run_one(window_.take(), hooks, keep);
    }
    return count;
}

template <class Hooks, class Keep>
void ForwardRunner::run_one(const Event& event, Hooks& hooks, Keep keep) {
    const auto save_nothing = [](const ObjectRef& /*object*/) {};
    const auto route = [&](const Event& child) __attribute__((always_inline)) {
        if (!hooks.send_away(child, event.time)) keep(child);
    };
    const Outcome outcome = kernel_.step(event, save_nothing, route);
    if (kernel_.shared.was_used()) [[unlikely]] {
        hooks.commit_shared(kernel_.shared, event);
    }
    if (outcome != Outcome::done || !kernel_.executor.effects().empty()) [[unlikely]] {
        return commit_unusual(event, outcome);
    }
    kernel_.ledger.commit(event);
    kernel_.payloads.release(event);
}

}  // namespace lazywarp::detail
