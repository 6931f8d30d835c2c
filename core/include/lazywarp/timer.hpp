#pragma once

#include <lazywarp/context.hpp>
#include <limits>

namespace lazywarp {

/// A timeout that is put off or cancelled far more often than it expires. Neither costs an event: the timer
/// has one under way, and sends the next only if that comes too early. Keep it as a member.
///
///     void on(lw::Context& ctx, Ack) { timer.set(ctx, ctx.now() + 200, Timeout{}); }
///     void on(lw::Context& ctx, Timeout timeout) {
///         if (timer.expires(ctx, timeout)) resend(ctx);
///     }
class Timer {
public:
    /// Has the timer expire at `deadline`, in place of any other time. This object then gets `event`, perhaps
    /// earlier too, so it must be the same at each call.
    template <class E>
    [[gnu::always_inline]] void set(Context& context, Time deadline, const E& event) {
        deadline_ = deadline;
        if (!(deadline >= next_event_)) send(context, event);
    }
    void cancel() { deadline_ = never; }

    bool is_set() const { return deadline_ < never; }
    /// Infinity unless it is set.
    Time deadline() const { return deadline_; }

    /// The handler of the timer's event calls this first. True if the deadline has come; the timer is then no
    /// longer set.
    template <class E>
    [[nodiscard]] bool expires(Context& context, const E& event) {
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

    template <class E>
    [[gnu::noinline]] void send(Context& context, const E& event) {
        context.send_at(context.self(), deadline_, event);
        next_event_ = deadline_;
    }

    Time deadline_ = never;
    Time next_event_ = never;
};

}  // namespace lazywarp
