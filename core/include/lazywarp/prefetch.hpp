#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>

namespace lazywarp {

/// Starts loading memory into the cache. An object that keeps state in containers may have
///
///     void prefetch(lw::Prefetch cache) const { cache.load_elements(queue); }
///
/// which an engine calls shortly before the object's events, where a rank's objects outgrow the cache. It can
/// change only the speed of a run.
class Prefetch {
public:
    constexpr explicit Prefetch(bool is_second) : is_second_(is_second) {}

    /// There are two calls. In the second, what the first has asked for has come, and can be read for more
    /// addresses.
    bool is_second() const { return is_second_; }

    template <class T>
    void load(const T& value) const {
        load_bytes(&value, sizeof value);
    }
    /// For a container whose elements lie together.
    template <class Container>
    void load_elements(const Container& container) const {
        load_bytes(std::data(container), std::size(container) * sizeof *std::data(container));
    }

private:
    static void load_bytes(const void* first, std::size_t size) {
        constexpr std::size_t cache_line = 64;
        if (size == 0) return;
        const auto* bytes = static_cast<const std::byte*>(first);
        for (std::size_t offset = 0; offset < size; offset += cache_line) __builtin_prefetch(bytes + offset);
        __builtin_prefetch(bytes + size - 1);
        // Else GCC takes this for a function without effect, and drops the calls of it and of its callers.
        asm volatile("");
    }

    bool is_second_;
};

}  // namespace lazywarp
