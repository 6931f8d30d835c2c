#pragma once

#include <array>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/key.hpp>
#include <lazywarp/types.hpp>

namespace lazywarp::detail {

/// A type's number in this program.
using Kind = std::uint16_t;

/// Names one event. A key alone does not: a cancelled event and its replacement may share one.
struct EventId : Key {
    ObjectId target;
    /// Differs between any two events that one rank sends with the same key.
    std::uint32_t stamp;

    friend bool operator==(const EventId&, const EventId&) = default;
    friend bool operator<(const EventId& a, const EventId& b) {
        if (a.time != b.time) [[likely]] {
            return a.time < b.time;
        }
        const Key& key = a;
        return key == b ? a.stamp < b.stamp : key < static_cast<const Key&>(b);
    }
};

/// A payload too large to lie in its event. It belongs to the event and comes from the `PayloadPool`.
struct Spill {
    std::byte* data;
    std::size_t size;
};

/// Calendars hold events by value.
struct Event : EventId {
    static constexpr std::size_t inline_bytes = 16;
    static constexpr std::uint64_t spilled_bit = 1U << (kind_bits - 1);

    union {
        std::array<std::byte, inline_bytes> bytes;
        Spill spill;
    };

    Kind kind() const { return static_cast<Kind>(count_and_kind & (spilled_bit - 1)); }
    bool spilled() const { return (count_and_kind & spilled_bit) != 0; }
    ByteView payload() const { return spilled() ? ByteView(spill.data, spill.size) : ByteView(bytes); }
};
static_assert(sizeof(Event) == 48);

}  // namespace lazywarp::detail
