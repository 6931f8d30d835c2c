#pragma once

#include <lazywarp/detail/event.hpp>

#include "core/memory/arena.hpp"

namespace lazywarp::detail {

/// What an empty calendar shows as its next event.
inline constexpr Event no_event{{Key::never(), 0, 0}, {}};

/// Events are before this key just if they are before this time.
constexpr Key start_of(Time time) { return {time, 0, 0, 0}; }

/// Unsorted events, stored by value in a chain of chunks that `BagPool` owns.
struct EventBag {
    struct Chunk {
        static constexpr std::uint32_t capacity = 21;
        Chunk* next;
        alignas(16) std::array<Event, capacity> events;

        [[gnu::always_inline]] void prefetch_next() const {
            constexpr std::size_t cache_line = 64;
            if (next == nullptr) return;
            for (std::size_t offset = 0; offset < sizeof(Chunk); offset += cache_line)
                __builtin_prefetch(reinterpret_cast<const std::byte*>(next) + offset);
        }
    };

    Chunk* newest = nullptr;
    std::uint32_t room = 0;  // in the newest chunk; the others are full
    std::uint32_t chunks = 0;

    std::size_t size() const { return std::size_t{chunks} * Chunk::capacity - room; }

    /// The first pass over a bag should prefetch.
    template <bool prefetches = false, class Visitor>
    void for_each(Visitor visit) const {
        std::uint32_t first = room;
        for (const Chunk* chunk = newest; chunk != nullptr; chunk = chunk->next) {
            if constexpr (prefetches) chunk->prefetch_next();
            for (std::uint32_t index = std::exchange(first, 0); index < Chunk::capacity; ++index) {
                visit(chunk->events[index]);
            }
        }
    }
};

class BagPool {
public:
    [[gnu::always_inline]] void add(EventBag& bag, const Event& event) {
        if (bag.room == 0) [[unlikely]] {
            add_chunk(bag);
        }
        Event* slot = &bag.newest->events[--bag.room];
        *slot = event;
        __builtin_prefetch(reinterpret_cast<std::byte*>(slot) - sizeof event,
                           1);  // where the bag's next event goes
    }

    /// Visits the events and frees each chunk in turn, so moving a bag's events needs no second copy of them.
    template <bool prefetches = false, class Visitor>
    void consume(EventBag bag, Visitor visit) {
        while (bag.newest != nullptr) {
            Chunk* chunk = std::exchange(bag.newest, bag.newest->next);
            if constexpr (prefetches) chunk->prefetch_next();
            for (std::uint32_t index = std::exchange(bag.room, 0); index < Chunk::capacity; ++index) {
                visit(chunk->events[index]);
            }
            chunk->next = std::exchange(free_, chunk);
        }
    }

private:
    using Chunk = EventBag::Chunk;

    [[gnu::noinline]] void add_chunk(EventBag& bag) {
        Chunk* chunk = free_ != nullptr ? std::exchange(free_, free_->next)
                                        : ::new (arena_.allocate(sizeof(Chunk), 64)) Chunk;
        __builtin_prefetch(free_, 1);
        chunk->next = std::exchange(bag.newest, chunk);
        bag.room = Chunk::capacity;
        ++bag.chunks;
    }

    Arena arena_;
    Chunk* free_ = nullptr;
};

}  // namespace lazywarp::detail
