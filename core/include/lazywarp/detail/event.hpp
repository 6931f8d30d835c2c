#pragma once

#include <array>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/key.hpp>
#include <lazywarp/types.hpp>

namespace lazywarp::detail {

/// A type's number in this program.
using Kind = std::uint16_t;

/// A retraction has its victim's time, depth, sender and count, so this kind puts it just before the victim.
inline constexpr Kind retraction_kind = 0;

/// Names one event. A key alone does not: a cancelled event and its replacement may share one.
struct EventId : Key {
    ObjectId target;
    /// Differs between any two events that one rank sends with the same key.
    std::uint32_t stamp;

    // Flags beside the kind.
    static constexpr Kind spilled_bit = 1U << 15;
    static constexpr Kind process_bit = 1U << 14;
    static constexpr Kind aggressive_bit = 1U << 13;
    static constexpr Kind kind_limit = 1U << 13;

    Kind kind() const { return static_cast<Kind>(count_and_kind % kind_limit); }
    bool spilled() const { return (count_and_kind & spilled_bit) != 0; }
    /// Whether the event resumes a process, and whether that is after `hold_then`.
    bool is_process() const { return (count_and_kind & process_bit) != 0; }
    bool is_aggressive() const { return (count_and_kind & aggressive_bit) != 0; }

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

    union {
        std::array<std::byte, inline_bytes> bytes;
        Spill spill;
    };

    ByteView payload() const { return spilled() ? ByteView(spill.data, spill.size) : ByteView(bytes); }
    /// Whether it differs in nothing but its stamp.
    bool is_same_as(const Event& other) const {
        return static_cast<const Key&>(*this) == other && target == other.target &&
               text_of(payload()) == text_of(other.payload());
    }
};
static_assert(sizeof(Event) == 48);

}  // namespace lazywarp::detail
