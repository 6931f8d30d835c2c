#pragma once

#include <algorithm>
#include <cstddef>
#include <lazywarp/prefetch.hpp>
#include <span>

#include "core/kernel/executor.hpp"
#include "core/kernel/prefetch.hpp"

namespace lazywarp::detail {

/// Loads the upcoming objects of a window together with what they point to. The `ForwardRunner` uses it in
/// place of `prefetch_in_window` for large models whose objects have a `prefetch` of their own.
///
/// An address can be read only once the memory that holds it has arrived, so this is a pipeline of three
/// steps. Whenever a new object comes into view, each of the last three objects takes its next step:
///
/// 1. The object itself is loaded, and its table of links.
/// 2. Its `prefetch` is called, and asks for what the object points to.
/// 3. Its `prefetch` is called a second time, and asks for what that points to.
class DeepPrefetcher {
public:
    DeepPrefetcher(const ObjectStore& objects, const Executor& executor)
        : objects_(objects), link_check_(executor.link_check()) {}

    /// Call this before each event of the window.
    [[gnu::always_inline]] void look_ahead(const EventWindow& window) {
        const Event* event = window.ahead(events_in_view);
        if (event == nullptr) return;
        prefetch_payload(*event);
        if (event->target != newest_.id) advance_to(event->target);
    }

private:
    /// How far ahead an object comes into view. This is a few objects' worth of events, so that all three
    /// steps are over before the object's turn.
    static constexpr std::ptrdiff_t events_in_view = 12;
    /// How much of an object the first step loads. The events of a larger one are unlikely to touch it all.
    static constexpr std::size_t most_bytes = 1024;

    /// An object in the pipeline. A default one stands for none.
    struct Upcoming {
        ObjectId id = ~ObjectId{0};
        ObjectRef object{nullptr, nullptr};

        void call_prefetch(Prefetch cache) const {
            if (object.slot != nullptr && object.layout->type.prefetch != nullptr) {
                object.layout->type.prefetch(object.body(), cache);
            }
        }
    };

    void advance_to(ObjectId id) {
        constexpr Prefetch first_call(/*is_second=*/false);
        constexpr Prefetch second_call(/*is_second=*/true);
        earlier_.call_prefetch(second_call);

        earlier_ = newest_;
        earlier_.call_prefetch(first_call);

        newest_ = {id, objects_.find(id)};
        const ObjectRef& object = newest_.object;
        first_call.load_elements(std::span(object.slot, std::min(object.layout->stride, most_bytes)));
        if (link_check_ != nullptr) link_check_->prefetch(id, first_call);
    }

    const ObjectStore& objects_;
    /// Null if the model needs none.
    const LinkCheck* link_check_;
    /// The object that has taken step 1, and the one that has taken step 2.
    Upcoming newest_;
    Upcoming earlier_;
};

}  // namespace lazywarp::detail
