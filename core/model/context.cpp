#include <fmt/core.h>

#include <lazywarp/context.hpp>
#include <lazywarp/error.hpp>

#include "core/model/payload_pool.hpp"

namespace lazywarp {

detail::Event& Context::send_bytes(ObjectId target, Time delay, detail::Kind kind, detail::ByteView payload) {
    detail::Event::Payload bytes{};
    const bool spills = payload.size() > bytes.size();
    if (!spills) std::copy(payload.begin(), payload.end(), bytes.begin());
    detail::Event& event = open_event(target, delay, kind, bytes);
    if (spills) payloads_->attach(event, payload);
    return event;
}

// A retraction is an event too, so every engine can undo it. When it comes up, it makes the object pass over
// the victim, which is next. Its payload is a clock just beyond the event that made it.
bool Context::retract(EventHandle& handle) {
    const EventHandle victim = std::exchange(handle, {});
    if (victim.time_ < 0) return false;
    if (victim.owner_ != self_) throw Error("it retracted an event that it had not sent to itself");
    const detail::Key key{victim.time_, victim.depth_, self_,
                          victim.count_ << detail::Key::kind_bits | detail::retraction_kind};
    if (event_ != nullptr && key < *event_) return false;
    detail::Event& retraction = *sent_.extend(1) = {{key, self_, stamp_++}, {}};
    const detail::Clock made{now_, child_depth_};
    detail::copy_canonically(retraction.bytes.data(), made);
    return true;
}

void Context::reject_send(ObjectId target, Time delay, detail::Kind kind) const {
    const std::string name = detail::kind_name(kind % detail::Event::kind_limit);
    if (target >= object_count_) {
        throw Error(
            fmt::format("it sent {} to unknown object {}; the last is {}", name, target, object_count_ - 1));
    }
    if (delay >= 0)
        throw Error(fmt::format("it sent {} to object {} with delay {}, below the declared lookahead of {}",
                                name, this->name(target), delay, lookahead_));
    throw Error(fmt::format("it sent {} with delay {}; a delay must be a number of at least 0", name, delay));
}

}  // namespace lazywarp
