#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>

namespace lazywarp {

namespace detail {
/// The usual size. On a processor with another, prefetching only asks for too much or too little.
inline constexpr std::size_t bytes_in_a_cache_line = 64;
}  // namespace detail

/// Starts loading memory into the cache. An object that keeps state in containers may have
///
///     void prefetch(lw::Prefetch cache) const { cache.load_elements(queue); }
///
/// which an engine calls shortly before the object's events, where a rank's objects outgrow the cache. It can
/// change only the speed of a run.
class Prefetch {
public:
    constexpr explicit Prefetch(bool is_second) : is_second_(is_second) {}

    /// An object's `prefetch` is called twice, and this is true in the second call. What the first has asked
    /// for should then have arrived, and can be read for more addresses.
    bool is_second() const { return is_second_; }

    /// Starts loading the bytes of `value`, but not what it points to.
    template <class T>
    void load(const T& value) const {
        load_bytes(&value, sizeof value);
    }
    /// Starts loading all elements of a container that keeps them together, such as a vector.
    template <class Container>
    void load_elements(const Container& container) const {
        load_bytes(std::data(container), std::size(container) * sizeof *std::data(container));
    }

private:
    static void load_bytes(const void* first, std::size_t size) {
        if (size == 0) return;
        const auto* bytes = static_cast<const std::byte*>(first);
        for (std::size_t offset = 0; offset < size; offset += detail::bytes_in_a_cache_line) {
            __builtin_prefetch(bytes + offset);
        }
        // The steps miss the last cache line if `first` lies in the middle of one.
        __builtin_prefetch(bytes + size - 1);
        // Without this, GCC takes it for a function without effect, and drops the calls of it and of its
        // callers.
        asm volatile("");
    }

    bool is_second_;
};

}  // namespace lazywarp
