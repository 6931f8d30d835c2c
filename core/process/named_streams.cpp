// Context::random(name). Each call gives a fresh stream, so all that an object must keep for a name is the
// number of its calls. That is a note in its annex, which is rolled back, moved and stored with the object.

#include <lazywarp/context.hpp>

#include "core/numbers/mix.hpp"
#include "core/process/running_event.hpp"

namespace lazywarp {

Random Context::random(std::string_view name) {
    using detail::mix;
    const std::uint64_t hash = detail::hash_bytes(std::as_bytes(std::span(name)));
    const std::uint64_t seed = mix(mix(seed_ ^ hash) + self_);
    // A `start` runs again whenever its object is restored, so it has calls of its own, counted downwards.
    if (event_ == nullptr) {
        std::uint64_t& calls_in_start = calls_in_start_[hash];
        const std::uint64_t stream = ~calls_in_start;
        ++calls_in_start;
        return {seed, stream};
    }

    const detail::RunningEvent running(*this);
    // The key of a note has room for 62 bits of the hash.
    const detail::Place key{detail::named_streams_order, static_cast<std::int64_t>(hash >> 2)};
    const std::uint64_t calls = running.note_as<std::uint64_t>(key).value_or(0);
    running.set_note(key, calls + 1);
    return {seed, calls};
}

}  // namespace lazywarp
