// The parts of `Context` that need not be inline. Retraction, named streams and interrupts are in
// core/process/, and shared objects in core/stm/.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <lazywarp/context.hpp>
#include <lazywarp/error.hpp>

#include "core/context/effects.hpp"
#include "core/memory/payload_pool.hpp"
#include "core/results/results.hpp"

namespace lazywarp {
namespace {

void put_finite_measure(detail::Bytes& effects, detail::Results::Method method, std::string_view name,
                        double value) {
    if (!std::isfinite(value)) {
        throw Error(fmt::format("it gave '{}' the value {}, which is not finite", name, value));
    }
    detail::put_measure(effects, method, name, value);
}

}  // namespace

// Other ranks may already have committed events up to the reach of `stop` beyond this one, but none later. So
// the run ends just after that time, on every engine.
void Context::stop() {
    has_stopped_ = true;
    const Time end = std::nextafter(now_ + reach_of_stop_, detail::Key::never().time);
    detail::put_effect(*effects_, detail::Effect::stop, detail::bytes_of(end));
}

void Context::tally(std::string_view name, double value) {
    put_finite_measure(*effects_, detail::Results::Method::mean, name, value);
}

void Context::count(std::string_view name, double amount) {
    put_finite_measure(*effects_, detail::Results::Method::sum, name, amount);
}

void Context::level(std::string_view name, double change) {
    put_finite_measure(*effects_, detail::Results::Method::level, name, change);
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
    const detail::Kind kind_without_flags = kind % detail::Event::kind_limit;
    const std::string& event = detail::kind_name(kind_without_flags);
    if (target >= object_count_) {
        throw Error(
            fmt::format("it sent {} to unknown object {}; the last is {}", event, target, object_count_ - 1));
    }
    if (!(delay >= 0)) {
        throw Error(
            fmt::format("it sent {} with delay {}; a delay must be a number of at least 0", event, delay));
    }
    std::string message =
        fmt::format("it sent {} to object {} with delay {}, below the declared lookahead of {}", event,
                    name(target), delay, lookahead_);
    const bool is_short_by_rounding = now_ + delay >= now_ + lookahead_;
    if (is_short_by_rounding) {
        message += "; a difference of times is rounded, so give the time itself to send_at";
    }
    throw Error(message);
}

void Context::reject_send_at(ObjectId target, Time time, detail::Kind kind) const {
    if (target >= object_count_) reject_send(target, 0, kind);
    const std::string& event = detail::kind_name(kind);
    if (!(time >= now_)) {
        throw Error(fmt::format("it sent {} for time {}, which is not now or later", event, time));
    }
    throw Error(
        fmt::format("it sent {} to object {} for time {}, sooner than the declared lookahead of {} allows",
                    event, name(target), time, lookahead_));
}

}  // namespace lazywarp
