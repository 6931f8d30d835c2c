#pragma once

#include <cstddef>
#include <cstdint>

// Atomic access to the words of a shared-memory window. They lie in memory that MPI has mapped, so they are
// plain integers and not std::atomic objects.
namespace lazywarp::comm {

inline constexpr std::size_t cache_line_bytes = 64;

/// Reads a word whole. It says nothing about when other words were written.
inline std::uint64_t load_word(const std::uint64_t* word) { return __atomic_load_n(word, __ATOMIC_RELAXED); }
inline void store_word(std::uint64_t* word, std::uint64_t value) {
    __atomic_store_n(word, value, __ATOMIC_RELAXED);
}

/// Whoever reads `value` with `load_acquire` also sees all that this rank did before it stored the value.
inline void store_release(std::uint64_t* word, std::uint64_t value) {
    __atomic_store_n(word, value, __ATOMIC_RELEASE);
}
inline std::uint64_t load_acquire(const std::uint64_t* word) {
    return __atomic_load_n(word, __ATOMIC_ACQUIRE);
}

/// Adds one to a word that several ranks count in, and returns what it held before.
inline std::uint64_t fetch_and_increment(std::uint64_t* word) {
    return __atomic_fetch_add(word, 1, __ATOMIC_RELAXED);
}

}  // namespace lazywarp::comm
