#include <fmt/core.h>

#include <lazywarp/context.hpp>
#include <lazywarp/error.hpp>

#include "core/model/payload_pool.hpp"

namespace lazywarp {

void Context::send_bytes(ObjectId target, Time delay, detail::Kind kind, detail::ByteView payload) {
    detail::Event& event = open_event(target, delay, kind);
    if (payload.size() > detail::Event::inline_bytes) {
        payloads_->attach(event, payload);
    } else {
        std::copy(payload.begin(), payload.end(), event.bytes.begin());
    }
}

void Context::reject_send(ObjectId target, Time delay, detail::Kind kind) const {
    const std::string name = detail::kind_name(kind);
    if (target >= object_count_) {
        throw Error(
            fmt::format("it sent {} to unknown object {}; the last is {}", name, target, object_count_ - 1));
    }
    throw Error(fmt::format("it sent {} with delay {}; a delay must be a number of at least 0", name, delay));
}

}  // namespace lazywarp
