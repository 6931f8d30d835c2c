#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "comm/invariant.hpp"
#include "core/calendar/event_order.hpp"
#include "core/memory/payload_pool.hpp"

namespace lazywarp::detail {

/// Lazy cancellation (Fujimoto 1989, 4.3), for --cancellation lazy. Each logical process of the plain
/// scheduler has one, which keeps a copy of every child that has left it.
///
/// Such a child *stands* as long as its parent is not undone. A rollback does not cancel it, but only puts it
/// *in doubt*. If the parent runs again and sends the same child, the old one stands again, and its target
/// notices nothing. It is cancelled only once it is clear that this will not happen.
///
/// The functions that may cancel children do so by calling `cancel(id)`.
class LazyCancellation {
public:
    explicit LazyCancellation(PayloadPool& payloads) : payloads_(payloads) {}

    /// Records that `parent` sends `child`. If an equal child is in doubt, that one stands: its id is
    /// returned, and `child` is not to be sent. Before that, it cancels the children in doubt that can no
    /// longer be sent again.
    template <class Cancel>
    std::optional<EventId> match_or_record(const Key& parent, const Event& child, Cancel cancel) {
        // Children are sent in order, so those that came before this one will not come again. A
        // child's `count` is the number of events that its sender has sent before it.
        const auto is_passed = [&](const Sent& old) {
            return old.parent < parent || (old.parent == parent && old.child.count() < child.count());
        };
        cancel_while(is_passed, cancel);
        const bool is_sent_already = !in_doubt_.empty() && in_doubt_.back().parent == parent &&
                                     in_doubt_.back().child.is_same_as(child);
        if (!is_sent_already) {
            standing_.push_back({parent, payloads_.copy_of(child)});
            return std::nullopt;
        }
        standing_.push_back(in_doubt_.back());
        in_doubt_.pop_back();
        return standing_.back().child;
    }

    /// Puts the last standing child in doubt, as its parent has been undone.
    void doubt_last() {
        LW_INVARIANT(!standing_.empty(), "a child stands until its parent is committed");
        in_doubt_.push_back(standing_.back());
        standing_.pop_back();
    }

    /// Cancels the children in doubt whose parents are before `next`. If that is the next event to run, those
    /// parents have had their turn, or have been cancelled themselves.
    template <class Cancel>
    void cancel_before(const Key& next, Cancel cancel) {
        cancel_while([&](const Sent& old) { return old.parent < next; }, cancel);
    }

    /// The earliest parent of a child in doubt. That child may yet be cancelled, so the GVT must not pass
    /// this.
    Key earliest_in_doubt() const { return in_doubt_.empty() ? Key::never() : in_doubt_.back().parent; }

    /// Frees the copies of the children whose parents are before `bound`, and so are committed.
    void commit_before(const Key& bound) {
        while (!standing_.empty() && standing_.front().parent < bound) {
            payloads_.release(standing_.front().child);
            standing_.pop_front();
        }
    }

    std::size_t bytes() const { return (standing_.size() + in_doubt_.size()) * sizeof(Sent); }

private:
    struct Sent {
        Key parent;
        /// A copy, with a payload of its own.
        Event child;
    };

    template <class Condition, class Cancel>
    void cancel_while(Condition is_due, Cancel cancel) {
        while (!in_doubt_.empty() && is_due(in_doubt_.back())) {
            cancel(in_doubt_.back().child);
            payloads_.release(in_doubt_.back().child);
            in_doubt_.pop_back();
        }
    }

    PayloadPool& payloads_;
    /// In the order of sending.
    std::deque<Sent> standing_;
    /// In the opposite order, so that the last is the first that may be sent again.
    std::vector<Sent> in_doubt_;
};

}  // namespace lazywarp::detail
