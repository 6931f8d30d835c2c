#include <fmt/format.h>

#include <lazywarp/context.hpp>
#include <lazywarp/error.hpp>

#include "core/context/effects.hpp"
#include "core/memory/payload_pool.hpp"
#include "core/results/results.hpp"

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
    put_sized(*effects_, detail::bytes_of(std::nextafter(now_ + reach_of_stop_, detail::Key::never().time)));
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

detail::Event& Context::add_event(ObjectId target, Time time, detail::Kind kind, detail::ByteView payload) {
    detail::Event::Payload bytes{};
    const bool spills = payload.size() > bytes.size();
    if (!spills) std::copy(payload.begin(), payload.end(), bytes.begin());
    detail::Event& event = add_event(target, time, kind, bytes);
    if (spills) payloads_->attach(event, payload);
    return event;
}

std::byte* Context::room_for_payload(detail::Event& event, std::size_t size) {
    return payloads_->attach_room(event, size);
}

void Context::reject_send(ObjectId target, Time delay, detail::Kind kind) const {
    const std::string name = detail::kind_name(kind % detail::Event::kind_limit);
    if (target >= object_count_) {
        throw Error(
            fmt::format("it sent {} to unknown object {}; the last is {}", name, target, object_count_ - 1));
    }
    if (!(delay >= 0))
        throw Error(
            fmt::format("it sent {} with delay {}; a delay must be a number of at least 0", name, delay));
    const bool is_rounded = now_ + delay >= now_ + lookahead_;
    throw Error(fmt::format(
        "it sent {} to object {} with delay {}, below the declared lookahead of {}{}", name,
        this->name(target), delay, lookahead_,
        is_rounded ? "; a difference of times is rounded, so give the time itself to send_at" : ""));
}

void Context::reject_send_at(ObjectId target, Time time, detail::Kind kind) const {
    if (target >= object_count_) reject_send(target, 0, kind);
    const std::string name = detail::kind_name(kind);
    if (!(time >= now_))
        throw Error(fmt::format("it sent {} for time {}, which is not now or later", name, time));
    throw Error(
        fmt::format("it sent {} to object {} for time {}, sooner than the declared lookahead of {} allows",
                    name, this->name(target), time, lookahead_));
}

}  // namespace lazywarp
