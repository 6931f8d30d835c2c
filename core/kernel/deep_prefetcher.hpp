#pragma once

#include "core/kernel/executor.hpp"
#include "core/kernel/prefetch.hpp"

namespace lazywarp::detail {

/// Loads a window's upcoming objects together with what they point to. Each passes three steps, one whenever
/// the next object comes into view: it is loaded itself, and then has the two calls of its own `prefetch`.
class DeepPrefetcher {
public:
    DeepPrefetcher(const ObjectStore& objects, const Executor& executor)
        : objects_(objects), link_check_(executor.link_check()) {}

    /// Before each event of the window.
    [[gnu::always_inline]] void look_ahead(const EventWindow& window) {
        if (const Event* far = window.ahead(4 * events_in_view)) __builtin_prefetch(far);
        const Event* event = window.ahead(events_in_view);
        if (event == nullptr) return;
        prefetch_payload(*event);
        if (event->target != newest_.id) advance_to(event->target);
    }

private:
    /// A few objects' worth, so that all three steps are over before an object's turn.
    static constexpr std::ptrdiff_t events_in_view = 12;
    /// Of an object itself. The events of a larger one are unlikely to touch all of it.
    static constexpr std::size_t most_bytes = 1024;

    struct Upcoming {
        ObjectId id = ~ObjectId{0};
        ObjectRef object{nullptr, nullptr};

        void call_prefetch(Prefetch cache) const {
            if (object.slot != nullptr && object.layout->type.prefetch != nullptr)
                object.layout->type.prefetch(object.body(), cache);
        }
    };

    void advance_to(ObjectId id) {
        constexpr Prefetch first_call(false);
        constexpr Prefetch second_call(true);
        earlier_.call_prefetch(second_call);
        earlier_ = newest_;
        earlier_.call_prefetch(first_call);
        newest_ = {id, objects_.find(id)};
        const ObjectRef& object = newest_.object;
        first_call.load_elements(std::span(object.slot, std::min(object.layout->stride, most_bytes)));
        if (link_check_ != nullptr) link_check_->prefetch(id, first_call);
    }

    const ObjectStore& objects_;
    const LinkCheck* link_check_;
    Upcoming newest_;
    Upcoming earlier_;
};

}  // namespace lazywarp::detail
