#include <fmt/format.h>

#include <lazywarp/context.hpp>
#include <lazywarp/error.hpp>

#include "core/model/effects.hpp"
#include "core/model/payload_pool.hpp"
#include "core/model/results.hpp"

namespace lazywarp {
namespace {

void put_measure(detail::Bytes& effects, detail::Results::Method method, std::string_view name,
                 double value) {
    if (!std::isfinite(value))
        throw Error(fmt::format("it gave '{}' the value {}, which is not finite", name, value));
    put(effects, detail::Effect::measure);
    put(effects, std::uint64_t{sizeof method + sizeof value + name.size()});
    put(effects, method);
    put(effects, value);
    effects.append(std::as_bytes(std::span(name)));
}

}  // namespace

// No rank can have committed an event beyond the reach of this one.
void Context::stop() {
    has_stopped_ = true;
    put(*effects_, detail::Effect::stop);
    put_sized(*effects_, detail::bytes_of(std::nextafter(now_ + lookahead_, detail::Key::never().time)));
}

void Context::tally(std::string_view name, double value) {
    put_measure(*effects_, detail::Results::Method::mean, name, value);
}

void Context::count(std::string_view name, double amount) {
    put_measure(*effects_, detail::Results::Method::sum, name, amount);
}

void Context::level(std::string_view name, double change) {
    put_measure(*effects_, detail::Results::Method::level, name, change);
}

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
