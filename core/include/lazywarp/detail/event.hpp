#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/key.hpp>
#include <lazywarp/types.hpp>

namespace lazywarp::detail {

/// The number of a type in this program. See kind.hpp.
using Kind = std::uint16_t;

/// A retraction has its victim's time, depth, sender and count, so this kind puts it just before the victim.
inline constexpr Kind retraction_kind = 0;

/// Names one event. A key alone does not: a cancelled event and its replacement may share one.
struct EventId : Key {
    ObjectId target;
    /// It differs between any two events that one rank sends with the same key.
    std::uint32_t stamp;

    // The low 16 bits of `count_and_kind` have the kind, which is below `kind_limit`, and these three flags.
    static constexpr Kind spilled_bit = 1U << 15;
    static constexpr Kind process_bit = 1U << 14;
    static constexpr Kind aggressive_bit = 1U << 13;
    static constexpr Kind kind_limit = 1U << 13;

    Kind kind() const { return static_cast<Kind>(count_and_kind % kind_limit); }
    /// Whether the payload lies outside the event, as a `Spill`.
    bool spilled() const { return (count_and_kind & spilled_bit) != 0; }
    /// Whether the event resumes a process.
    bool is_process() const { return (count_and_kind & process_bit) != 0; }
    /// Whether it does so after a `hold_then`, which sends the process ahead of its time.
    bool is_aggressive() const { return (count_and_kind & aggressive_bit) != 0; }

    friend bool operator==(const EventId&, const EventId&) = default;
    /// The order of keys, and then that of stamps.
    [[gnu::always_inline]] friend bool operator<(const EventId& a, const EventId& b) {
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

/// An event with its payload, which is the bytes of the model's value. Calendars hold events by value, so a
/// small payload needs no allocation and no pointer.
struct Event : EventId {
    static constexpr std::size_t inline_bytes = 16;

    using Payload = std::array<std::byte, inline_bytes>;

    /// `spilled()` says which of these is in use.
    union {
        Payload bytes;
        Spill spill;
    };

    /// Sets the whole event. It writes in the same 16-byte pieces in which events are copied, since a copy
    /// that reads what narrower stores have just written must wait for all earlier stores, and so for their
    /// cache misses.
    void assign(const EventId& id, const Payload& payload) {
        using Piece [[gnu::vector_size(16)]] = std::uint64_t;
        const auto side_by_side = [](std::uint32_t first, std::uint32_t second) {
            constexpr bool is_little_endian = std::endian::native == std::endian::little;
            return is_little_endian ? (std::uint64_t{second} << 32) | first
                                    : (std::uint64_t{first} << 32) | second;
        };
        const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(payload);
        const Piece first{std::bit_cast<std::uint64_t>(id.time), side_by_side(id.depth, id.sender)};
        const Piece second{id.count_and_kind, side_by_side(id.target, id.stamp)};
        const Piece third{words[0], words[1]};
        auto* to = reinterpret_cast<std::byte*>(this);
        std::memcpy(to, &first, sizeof first);
        std::memcpy(to + sizeof first, &second, sizeof second);
        std::memcpy(to + 2 * sizeof first, &third, sizeof third);
    }

    /// A payload that lies in the event always has `inline_bytes`, whatever the size of its type.
    ByteView payload() const { return spilled() ? ByteView(spill.data, spill.size) : ByteView(bytes); }
    /// Whether it differs from `other` in nothing but its stamp.
    bool is_same_as(const Event& other) const {
        return static_cast<const Key&>(*this) == other && target == other.target &&
               text_of(payload()) == text_of(other.payload());
    }
};
static_assert(sizeof(Event) == 48);

}  // namespace lazywarp::detail
