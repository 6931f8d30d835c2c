#pragma once

#include "core/engine/engine_options.hpp"
#include "core/engine/timewarp/lazy_cancellation.hpp"
#include "core/model/counters.hpp"

namespace lazywarp::detail {

/// Sends the children that leave a logical process, and takes them back as --cancellation says: at the
/// rollback, or lazily.
class Outbox {
public:
    Outbox(Cancellation policy, PayloadPool& payloads, Counters& counters)
        : payloads_(payloads),
          counters_(counters),
          lazy_(policy == Cancellation::lazy ? std::make_unique<LazyCancellation>(payloads) : nullptr) {}

    /// `record` is the child's id in the history. It changes if an earlier child stands in for this one.
    template <class Router>
    [[gnu::always_inline]] void send(const Event& child, const Key& parent, EventId& record, Router& router) {
        lazy_ ? send_lazily(child, parent, record, router) : router.send(child, parent.time);
    }

    /// For the last child that was sent and not yet taken back.
    template <class Router>
    void take_back(const EventId& child, Router& router) {
        lazy_ ? lazy_->doubt_last() : router.unsend(child);
    }

    bool has_doubts() const { return lazy_ && earliest_in_doubt() < Key::never(); }
    Key earliest_in_doubt() const { return lazy_ ? lazy_->earliest_in_doubt() : Key::never(); }
    /// Cancels the children in doubt whose parents are earlier than `next`.
    template <class Router>
    [[gnu::noinline]] void pass_verdicts(const Key& next, Router& router) {
        lazy_->pass_verdicts(next, [&](const EventId& child) { router.unsend(child); });
    }

    void commit_before(const Key& gvt) {
        if (lazy_) lazy_->commit_before(gvt);
    }
    std::size_t bytes() const { return lazy_ ? lazy_->bytes() : 0; }

private:
    template <class Router>
    [[gnu::noinline]] void send_lazily(const Event& child, const Key& parent, EventId& record,
                                       Router& router) {
        const auto kept = lazy_->reclaim(parent, child, [&](const EventId& old) { router.unsend(old); });
        if (!kept) return router.send(child, parent.time);
        record = *kept;
        payloads_.release(child);
        ++counters_[&Summary::children_kept];
    }

    PayloadPool& payloads_;
    Counters& counters_;
    std::unique_ptr<LazyCancellation> lazy_;
};

}  // namespace lazywarp::detail
