#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/event.hpp>
#include <new>

#include "comm/shared_words.hpp"
#include "core/calendar/event_order.hpp"
#include "core/memory/arena.hpp"

namespace lazywarp::detail {

/// Whether a pass over a bag asks for each chunk while it reads the one before. The first pass should, as the
/// chunks are then likely to be outside the cache.
enum class ChunkPrefetch : std::uint8_t { off, on };

/// Unsorted events, such as a bucket of the `LadderQueue`. They lie by value in a chain of chunks, newest
/// first, and each chunk fills from its end. A bag is only a handle: its `BagPool` owns the chunks.
struct EventBag {
    struct Chunk {
        /// With so many events a chunk takes exactly 1 KiB.
        static constexpr std::uint32_t capacity = 21;
        Chunk* next;
        alignas(16) std::array<Event, capacity> events;

        [[gnu::always_inline]] void prefetch_next() const {
            if (next == nullptr) return;
            for (std::size_t offset = 0; offset < sizeof(Chunk); offset += comm::cache_line_bytes) {
                __builtin_prefetch(reinterpret_cast<const std::byte*>(next) + offset);
            }
        }
    };

    Chunk* newest = nullptr;
    /// The free places at the start of the newest chunk. The other chunks are full.
    std::uint32_t room = 0;
    std::uint32_t chunks = 0;

    bool empty() const { return chunks == 0; }
    std::size_t size() const { return std::size_t{chunks} * Chunk::capacity - room; }

    /// Visits the events from the newest to the oldest.
    template <ChunkPrefetch prefetch = ChunkPrefetch::off, class Visitor>
    void for_each(Visitor visit) const {
        std::uint32_t first = room;
        for (const Chunk* chunk = newest; chunk != nullptr; chunk = chunk->next) {
            if constexpr (prefetch == ChunkPrefetch::on) chunk->prefetch_next();
            for (std::uint32_t index = first; index < Chunk::capacity; ++index) visit(chunk->events[index]);
            first = 0;
        }
    }
};

/// Owns the chunks of many bags, and reuses those that are freed.
class BagPool {
public:
    [[gnu::always_inline]] void add(EventBag& bag, const Event& event) {
        if (bag.room == 0) [[unlikely]] {
            add_chunk(bag);
        }
        --bag.room;
        Event* slot = &bag.newest->events[bag.room];
        *slot = event;
        // The bag's next event will be written just below this one.
        __builtin_prefetch(reinterpret_cast<std::byte*>(slot) - sizeof event, for_writing);
    }

    /// Visits the events in the order of `EventBag::for_each`, and frees each chunk as soon as it has been
    /// read. So moving them to other bags needs no memory for a second copy. The bag must not be used again.
    template <ChunkPrefetch prefetch = ChunkPrefetch::off, class Visitor>
    void consume(EventBag bag, Visitor visit) {
        while (bag.newest != nullptr) {
            Chunk* chunk = bag.newest;
            bag.newest = chunk->next;
            if constexpr (prefetch == ChunkPrefetch::on) chunk->prefetch_next();
            for (std::uint32_t index = bag.room; index < Chunk::capacity; ++index)
                visit(chunk->events[index]);
            bag.room = 0;
            chunk->next = free_;
            free_ = chunk;
        }
    }

private:
    using Chunk = EventBag::Chunk;
    /// The second argument of `__builtin_prefetch`.
    static constexpr int for_writing = 1;

    [[gnu::noinline]] void add_chunk(EventBag& bag) {
        Chunk* chunk = free_;
        if (chunk != nullptr) {
            free_ = chunk->next;
        } else {
            chunk = ::new (arena_.allocate(sizeof(Chunk), comm::cache_line_bytes)) Chunk;
        }
        __builtin_prefetch(free_, for_writing);
        chunk->next = bag.newest;
        bag.newest = chunk;
        bag.room = Chunk::capacity;
        ++bag.chunks;
    }

    Arena arena_;
    /// The head of a list of unused chunks.
    Chunk* free_ = nullptr;
};

}  // namespace lazywarp::detail
