#pragma once

#include <cstdint>
#include <limits>

namespace lazywarp::detail {

/// The place of an event in the one order that all engines follow: time, depth, sender, count.
struct Key {
    static constexpr int kind_bits = 16;

    double time;
    std::uint32_t depth;
    std::uint32_t sender;
    /// The count, above `kind_bits` that tell the event's type. Those only order events of equal count.
    std::uint64_t count_and_kind;

    std::uint64_t count() const { return count_and_kind >> kind_bits; }

    /// Before every event.
    static constexpr Key first() { return {0, 0, 0, 0}; }
    /// After every event.
    static constexpr Key never() { return {std::numeric_limits<double>::infinity(), 0, 0, 0}; }

    friend bool operator==(const Key&, const Key&) = default;
    [[gnu::always_inline]] friend bool operator<(const Key& a, const Key& b) {
        if (a.time != b.time) [[likely]] {
            return a.time < b.time;
        }
        if (a.depth != b.depth) return a.depth < b.depth;
        if (a.sender != b.sender) return a.sender < b.sender;
        return a.count_and_kind < b.count_and_kind;
    }
};

/// The time and depth of a key: a rank's progress, coarsely.
struct Clock {
    double time;
    std::uint32_t depth;

    static Clock of(const Key& key) { return {key.time, key.depth}; }
    friend bool operator==(const Clock&, const Clock&) = default;
    friend bool operator<(const Clock& a, const Clock& b) {
        return a.time != b.time ? a.time < b.time : a.depth < b.depth;
    }
    friend bool operator<=(const Clock& a, const Clock& b) { return !(b < a); }
};

}  // namespace lazywarp::detail
