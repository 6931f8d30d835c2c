#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "core/calendar/event_window.hpp"
#include "core/calendar/lazy_calendar.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/window_rule.hpp"
#include "core/kernel/deep_prefetcher.hpp"
#include "core/kernel/prefetch.hpp"

namespace lazywarp::detail {

/// The points at which an engine takes part in `ForwardRunner::run`. The sequential engine uses these
/// defaults. The others derive from this and hide some of the functions. None is virtual, so all can be
/// inlined into the runner's loops.
struct ForwardHooks {
    /// Called before each event that runs outside a window.
    static void before_event(const Event& /*event*/) {}
    /// Called before each batch of events within a window.
    static void before_window() {}
    /// If the child belongs to another rank, sends it there and returns true. `now` is its parent's time.
    static bool send_away(const Event& /*child*/, Time /*now*/) { return false; }
    /// Called after an event that has used shared objects, to make its changes to them final.
    static void commit_shared(SpaceTimeMemory& shared, const Event& /*event*/) { shared.commit_event(); }
};

/// Runs *safe* events, which are those that nothing can undo, and commits each at once. It owns the rank's
/// calendar. This is the whole of the sequential engine, and the conservative engines and Time Warp run their
/// safe events here too.
///
/// Events normally run in the order of their keys. Where the least delay between groups of objects holds many
/// of them, the runner opens a window (see `WindowRule`) and runs that object by object. It has then
/// committed events beyond some that are still to run, until it is *at a cut* again. That cannot be seen from
/// outside: the digest and the statistics are sums, the ledger puts output and records back in order, and a
/// failure counts only once all earlier events have run.
class ForwardRunner {
public:
    ForwardRunner(const EngineSetting& setting, EventOrder order);

    LazyCalendar& calendar() { return calendar_; }
    /// Adds an event for one of this rank's objects to the calendar.
    [[gnu::always_inline]] void deliver(const Event& event) {
        calendar_.note_arrival(event);
        const bool has_zero_delay = event.depth > 0;
        if (has_zero_delay) {
            calendar_.group(event);
        } else {
            calendar_.insert_child(event);
        }
    }

    /// Whether any event is left before `bound`, or must still run to bring the runner to a cut.
    bool can_run(const Key& bound) { return next() < limit_for(bound); }
    /// Runs up to `most` events before `bound`, or beyond it as far as a cut needs, and returns how many it
    /// ran. The caller guarantees that nothing can still arrive before `bound`.
    template <class Hooks>
    std::size_t run(std::size_t most, const Key& bound, Hooks& hooks);

    /// Lowers the bound of the present `run`, for a hook that learns that an event may arrive sooner. The new
    /// bound must not lie within the open window.
    void tighten_bound(const Key& bound) { limit_ = std::min(limit_, limit_for(bound)); }

    /// No event before this key is left.
    Key next() { return window_.empty() ? Key(calendar_.top()) : window_start_; }
    /// No event after this key has run.
    const Key& latest() const { return latest_; }
    bool is_at_cut() { return !(next() < latest_); }
    bool is_in_window() const { return !window_.empty(); }
    /// The earliest event that has failed so far, or a lack of memory.
    const std::optional<Fault>& fault() const { return fault_; }
    /// The memory of the open window's events, which have left the calendar.
    std::size_t window_bytes() const { return window_.size() * sizeof(Event); }

    // The rest is for the engines that never speculate, and so keep nothing in memory but the runner's
    // events.

    /// The memory that counts against --memory.
    std::size_t bytes() const;
    /// Frees retracted events, and makes it a fault if the others do not fit. Call it between batches.
    void enforce_memory_limit();
    /// Frees all retracted events, and returns what `Engine::run` is to return.
    Ending end_run();

private:
    /// The key before which events run when the caller's bound is `bound`. It is late enough to reach a cut,
    /// but never beyond the model's own stop or a failure.
    Key limit_for(const Key& bound) const;
    void open_window_if_it_pays();
    /// `start` is the time of `next` before the batch.
    void after_batch(std::size_t count, Time start);
    /// For an event that has failed, has been retracted, or has had effects. It lets the effects out, commits
    /// the event if it has run to its end, and notes a failure.
    void commit_unusual(const Event& event, Outcome outcome);

    template <class Hooks>
    std::size_t run_by_time(std::size_t most, Hooks& hooks);
    template <class Hooks>
    std::size_t run_by_object(std::size_t most, Hooks& hooks);
    /// Runs an event by `Kernel::step`, and commits it. `keep(child)` takes the children that stay on this
    /// rank.
    template <class Hooks, class Keep>
    [[gnu::always_inline]] inline void run_and_commit(const Event& event, Hooks& hooks, Keep keep);

    Kernel kernel_;
    Counters& counters_;
    int rank_;
    std::size_t memory_limit_;
    LazyCalendar calendar_;
    std::optional<Fault> fault_;
    Key latest_ = Key::first();
    /// No event from this key on runs in the present batch.
    Key limit_ = Key::first();

    /// The events of the open window that are still to run. It is empty if no window is open.
    EventWindow window_;
    WindowRule rule_;
    /// Present if the objects' own `prefetch` functions are to be called.
    std::optional<DeepPrefetcher> deep_prefetcher_;
    /// The earliest event that the open window began with.
    Key window_start_ = Key::first();
    /// How many more events the open window may run before it is given up.
    std::size_t window_allowance_ = 0;
};

template <class Hooks>
std::size_t ForwardRunner::run(std::size_t most, const Key& bound, Hooks& hooks) {
    limit_ = limit_for(bound);
    if (rule_.length() == 0) return run_by_time(most, hooks);
    const Time start = next().time;
    if (is_at_cut()) open_window_if_it_pays();
    const std::size_t count = is_in_window() ? run_by_object(most, hooks) : run_by_time(most, hooks);
    after_batch(count, start);
    return count;
}

template <class Hooks>
[[gnu::noinline]] std::size_t ForwardRunner::run_by_time(std::size_t most, Hooks& hooks) {
    const auto keep = [&](const Event& child) __attribute__((always_inline)) { deliver(child); };
    Event event{};
    std::size_t count = 0;
    for (; count < most; ++count) {
        const Event& top = calendar_.top();
        if (!(top < limit_)) break;
        event = top;
        calendar_.pop();
        prefetch_upcoming(calendar_, kernel_.objects);
        hooks.before_event(event);
        run_and_commit(event, hooks, keep);
    }
    latest_ = std::max<Key>(latest_, event);
    return count;
}

template <class Hooks>
[[gnu::noinline]] std::size_t ForwardRunner::run_by_object(std::size_t most, Hooks& hooks) {
    const auto keep = [&](const Event& child) __attribute__((always_inline)) {
        if (child.time < window_.end()) {
            window_.add(child);
        } else {
            calendar_.note_arrival(child);
            calendar_.insert_child(child);
        }
    };
    hooks.before_window();
    std::size_t count = 0;
    for (; count < most && !window_.empty(); ++count) {
        if (deep_prefetcher_) {
            deep_prefetcher_->look_ahead(window_);
        } else {
            prefetch_in_window(window_, kernel_.objects);
        }
        run_and_commit(window_.take(), hooks, keep);
    }
    return count;
}

template <class Hooks, class Keep>
void ForwardRunner::run_and_commit(const Event& event, Hooks& hooks, Keep keep) {
    const auto save_nothing = [](const ObjectRef& /*object*/) {};
    const auto route = [&](const Event& child) __attribute__((always_inline)) {
        const bool has_left = hooks.send_away(child, event.time);
        if (!has_left) keep(child);
    };
    const Outcome outcome = kernel_.step(event, save_nothing, route);
    if (kernel_.shared.was_used()) [[unlikely]] {
        hooks.commit_shared(kernel_.shared, event);
    }
    if (outcome != Outcome::done || !kernel_.executor.effects().empty()) [[unlikely]] {
        commit_unusual(event, outcome);
        return;
    }
    kernel_.ledger.commit(event);
    kernel_.payloads.release(event);
}

}  // namespace lazywarp::detail
