#pragma once

#include <cstdint>
#include <limits>

namespace lazywarp::detail {

/// The place of an event in the one order that all engines follow: by time, then depth, sender and count. No
/// part depends on ranks or on timing, which is why a seed has one answer.
struct Key {
    static constexpr int kind_bits = 16;

    double time;
    /// Puts an event that was sent with no delay after the event that sent it.
    std::uint32_t depth;
    /// The object that sent the event.
    std::uint32_t sender;
    /// The upper bits count the sender's sends. The lowest `kind_bits` hold the event's type and flags, and
    /// so order only events of equal count.
    std::uint64_t count_and_kind;

    std::uint64_t count() const { return count_and_kind >> kind_bits; }

    /// No event is before this key.
    static constexpr Key first() { return {0, 0, 0, 0}; }
    /// Every event is before this key.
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

/// The time and depth of a key. It is a shorter and coarser measure of how far a rank has come.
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
