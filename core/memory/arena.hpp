#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <vector>

namespace lazywarp::detail {

/// Hands out memory that is all freed at once. It takes small slabs at first and then huge pages, which
/// spare a large model most of its page faults and TLB misses.
class Arena {
public:
    std::byte* allocate(std::size_t size, std::size_t alignment) {
        // If the block fits, std::align moves `next_` up to it, and takes the padding off `room_`.
        const bool fits = std::align(alignment, size, next_, room_) != nullptr;
        if (!fits) [[unlikely]] {
            add_slab(size + alignment);
            std::align(alignment, size, next_, room_);
        }
        auto* block = static_cast<std::byte*>(next_);
        next_ = block + size;
        room_ -= size;
        return block;
    }

private:
    struct FreeSlab {
        void operator()(void* slab) const { std::free(slab); }
    };

    void add_slab(std::size_t least_bytes);

    std::vector<std::unique_ptr<void, FreeSlab>> slabs_;
    // Where the unused part of the newest slab starts, and its bytes.
    void* next_ = nullptr;
    std::size_t room_ = 0;
    /// The bytes of all slabs.
    std::size_t total_ = 0;
};

}  // namespace lazywarp::detail
