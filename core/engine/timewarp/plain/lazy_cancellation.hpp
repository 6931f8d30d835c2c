#pragma once

#include <deque>
#include <optional>

#include "comm/invariant.hpp"
#include "core/calendar/event_bag.hpp"
#include "core/memory/payload_pool.hpp"

namespace lazywarp::detail {

/// Lazy cancellation (Fujimoto 1989, 4.3), for the children that left a logical process. A rollback only puts
/// them in doubt. If their parent runs again and sends the same, they stand; else they are cancelled then.
class LazyCancellation {
public:
    explicit LazyCancellation(PayloadPool& payloads) : payloads_(payloads) {}

    /// Records that `parent` sends `child`. If an equal child is in doubt, that one stands: its id is
    /// returned, and `child` is not to be sent.
    template <class Cancel>
    std::optional<EventId> reclaim(const Key& parent, const Event& child, Cancel cancel) {
        const auto is_passed = [&](const Sent& old) {
            return old.parent < parent || (old.parent == parent && old.child.count() < child.count());
        };
        cancel_while(is_passed, cancel);
        if (!doubtful_.empty() && doubtful_.back().parent == parent &&
            doubtful_.back().child.is_same_as(child)) {
            standing_.push_back(doubtful_.back());
            doubtful_.pop_back();
            return standing_.back().child;
        }
        standing_.push_back({parent, payloads_.copy_of(child)});
        return std::nullopt;
    }

    /// The parent of the last child has been rolled back.
    void doubt_last() {
        LW_INVARIANT(!standing_.empty(), "a child stands until its parent is committed");
        doubtful_.push_back(standing_.back());
        standing_.pop_back();
    }

    /// Cancels the children whose parents are earlier than the next event, and so will not send them again.
    template <class Cancel>
    void pass_verdicts(const Key& next, Cancel cancel) {
        cancel_while([&](const Sent& old) { return old.parent < next; }, cancel);
    }

    /// A child in doubt may yet be cancelled, so the GVT must stay below this.
    Key earliest_in_doubt() const { return doubtful_.empty() ? Key::never() : doubtful_.back().parent; }

    void commit_before(const Key& gvt) {
        for (; !standing_.empty() && standing_.front().parent < gvt; standing_.pop_front()) {
            payloads_.release(standing_.front().child);
        }
    }

    std::size_t bytes() const { return (standing_.size() + doubtful_.size()) * sizeof(Sent); }

private:
    struct Sent {
        Key parent;
        Event child;
    };

    template <class Condition, class Cancel>
    void cancel_while(Condition is_due, Cancel cancel) {
        for (; !doubtful_.empty() && is_due(doubtful_.back()); doubtful_.pop_back()) {
            cancel(doubtful_.back().child);
            payloads_.release(doubtful_.back().child);
        }
    }

    PayloadPool& payloads_;
    std::deque<Sent> standing_;   // in the order of sending
    std::vector<Sent> doubtful_;  // in the opposite order
};

}  // namespace lazywarp::detail
