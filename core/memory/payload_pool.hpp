#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstring>
#include <lazywarp/detail/event.hpp>
#include <new>

#include "core/memory/arena.hpp"

namespace lazywarp::detail {

/// Memory for the payloads that do not fit in their events, which are said to be spilled. Events are copied
/// by value, so whoever drops the last copy of one must `release` it. The pool frees what is left when it
/// dies.
///
/// Small payloads come from a free list for each class of size. Large ones come from the heap.
class PayloadPool {
public:
    PayloadPool() = default;
    PayloadPool(const PayloadPool&) = delete;
    PayloadPool& operator=(const PayloadPool&) = delete;
    ~PayloadPool() { clear(); }

    /// Frees all payloads.
    void clear();

    /// Gives `event` its own copy of `payload`.
    void attach(Event& event, ByteView payload) {
        std::memcpy(attach_room(event, payload.size()), payload.data(), payload.size());
    }
    /// Gives `event` room for a payload, and returns it for the caller to fill.
    [[gnu::always_inline]] std::byte* attach_room(Event& event, std::size_t size) {
        const Spill spill{allocate(size), size};
        EventId id = event;
        id.count_and_kind |= Event::spilled_bit;
        event.assign(id, std::bit_cast<Event::Payload>(spill));
        return spill.data;
    }

    /// Returns a copy that has a payload of its own.
    Event copy_of(const Event& event) {
        Event copy = event;
        if (event.spilled()) attach(copy, event.payload());
        return copy;
    }

    void release(const Event& event) {
        if (event.spilled()) deallocate(event.spill);
    }

    std::size_t bytes_in_use() const { return in_use_; }

private:
    /// The difference between classes of size, and the alignment of every block.
    static constexpr std::size_t step = 16;
    /// A free list never gives memory back or to another class, which would waste too much on larger
    /// payloads.
    static constexpr std::size_t largest_pooled = 512;

    /// What lies in a block while it is on a free list.
    struct Free {
        Free* next;
    };
    /// Heads each block that is too large for the free lists. They form a ring, so that `clear` can find
    /// them.
    struct Link {
        Link* previous;
        Link* next;
    };

    static std::size_t size_class(std::size_t size) { return (size + step - 1) / step; }

    std::byte* allocate(std::size_t size) {
        in_use_ += size;
        if (size > largest_pooled) return allocate_large(size);
        Free*& head = free_[size_class(size)];
        if (head == nullptr) return arena_.allocate(size_class(size) * step, step);
        auto* block = reinterpret_cast<std::byte*>(head);
        head = head->next;
        // Where each event sends one like itself, the list is now empty. A prefetch of null is slow, as the
        // processor looks for its page anew each time.
        if (head != nullptr) __builtin_prefetch(head, 1);
        return block;
    }
    void deallocate(const Spill& spill) {
        in_use_ -= spill.size;
        if (spill.size > largest_pooled) {
            deallocate_large(spill.data);
            return;
        }
        Free*& head = free_[size_class(spill.size)];
        head = ::new (spill.data) Free{head};
    }
    std::byte* allocate_large(std::size_t size);
    static void deallocate_large(std::byte* data);

    Arena arena_;
    std::array<Free*, largest_pooled / step + 1> free_{};
    Link large_{&large_, &large_};
    /// The sum of the payloads' sizes, without what their blocks waste.
    std::size_t in_use_ = 0;
};

}  // namespace lazywarp::detail
