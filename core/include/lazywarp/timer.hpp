#pragma once

#include <lazywarp/context.hpp>
#include <limits>

namespace lazywarp {

/// A timeout that is put off or cancelled far more often than it expires. Keep it as a member.
///
/// Neither putting it off nor cancelling it costs an event. The timer keeps one event under way, and if that
/// arrives before the deadline, sends another for the rest of the time. Only a deadline that is earlier than
/// the event under way needs a new one at once.
///
///     void on(lw::Context& ctx, Ack) { timer.set(ctx, ctx.now() + 200, Timeout{}); }
///     void on(lw::Context& ctx, Timeout timeout) {
///         if (timer.expires(ctx, timeout)) resend(ctx);
///     }
class Timer {
public:
    /// Has the timer expire at the time `deadline`, in place of any other time. This object then gets
    /// `event`. It may get that of an earlier call instead, so `event` must be the same at each call.
    template <class E>
    [[gnu::always_inline]] void set(Context& context, Time deadline, const E& event) {
        deadline_ = deadline;
        // The test is negated, so that a deadline of NaN is sent, and refused.
        if (!(deadline >= next_event_)) send(context, event);
    }
    /// Keeps the timer from expiring. Its event may still arrive, but `expires` is then false.
    void cancel() { deadline_ = never; }

    /// Returns whether the timer has a deadline that has not yet expired.
    bool is_set() const { return deadline_ < never; }
    /// Returns that deadline, or infinity if the timer is not set.
    Time deadline() const { return deadline_; }

    /// The handler of the timer's event must call this first. It returns true if the deadline has come, and
    /// the timer is then no longer set. Otherwise the handler should return.
    template <class E>
    [[nodiscard]] bool expires(Context& context, const E& event) {
        // An event for any other time has been replaced by an earlier one.
        if (context.now() != next_event_) return false;
        next_event_ = never;
        if (context.now() < deadline_) {
            set(context, deadline_, event);
            return false;
        }
        cancel();
        return true;
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & deadline_ & next_event_;
        // clang-format on
    }

private:
    static constexpr Time never = std::numeric_limits<Time>::infinity();

    /// It is rarely needed, and is kept out of line so that `set` stays small.
    template <class E>
    [[gnu::noinline]] void send(Context& context, const E& event) {
        context.send_at(context.self(), deadline_, event);
        next_event_ = deadline_;
    }

    Time deadline_ = never;
    /// The time of the event under way that counts.
    Time next_event_ = never;
};

}  // namespace lazywarp
