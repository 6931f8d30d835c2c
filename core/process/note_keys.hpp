#pragma once

#include <lazywarp/detail/image.hpp>

// The keys of the notes in an object's annex. Checkpoints store them, so they never change.
//
// A process and a choice are both named by an object and one of its counts. Each has numbered slots for its
// notes, and a key holds all three: the count as `Place::order`, and the object and the slot as
// `Place::arrival`. Other notes have a negative order, which no count has.
namespace lazywarp::detail {

/// The order of the notes of `Context::retract`.
inline constexpr std::int64_t event_marks_order = -1;
/// The order of the notes of `Context::random(name)`.
inline constexpr std::int64_t named_streams_order = -2;

/// With the 32 bits of an object's id, this makes the 62 that a stored place may have.
inline constexpr int note_slot_bits = 30;

enum NoteSlot : std::uint32_t {
    /// At its home, where a process is.
    home_slot,
    /// At the object where a process waits, its `Stay`.
    stay_slot,
    /// From here on, a process has the proxies of those who wait for its end. A choice has a claim for each
    /// branch.
    first_free_slot,
    /// At its home, what a process has given as it ended. This is the last slot.
    result_slot = (1U << note_slot_bits) - 1
};

inline Place note_key(std::uint64_t count, ObjectId object, std::uint32_t slot) {
    return {static_cast<std::int64_t>(count), std::int64_t{object} << note_slot_bits | slot};
}
inline Place note_key(const ProcessId& process, std::uint32_t slot) {
    return note_key(process.birth, process.origin, slot);
}

inline std::uint64_t count_of(const Place& key) { return static_cast<std::uint64_t>(key.order); }
inline ObjectId object_of(const Place& key) { return static_cast<ObjectId>(key.arrival >> note_slot_bits); }
inline std::uint32_t slot_of(const Place& key) {
    return static_cast<std::uint32_t>(key.arrival & ((1 << note_slot_bits) - 1));
}

/// Whether any note's key is that of a process or a choice, and has this slot.
inline bool is_in_slot(const Place& key, std::uint32_t slot) {
    return key.order >= 0 && slot_of(key) == slot;
}

}  // namespace lazywarp::detail
