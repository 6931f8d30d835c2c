#pragma once

#include <bit>
#include <lazywarp/detail/event.hpp>

#include "core/memory/arena.hpp"

namespace lazywarp::detail {

/// Memory for the payloads that do not fit in their events. It frees what is left when it dies.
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
    /// The same for a payload that is yet to be written.
    [[gnu::always_inline]] std::byte* attach_room(Event& event, std::size_t size) {
        const Spill spill{allocate(size), size};
        EventId id = event;
        id.count_and_kind |= Event::spilled_bit;
        event.assign(id, std::bit_cast<Event::Payload>(spill));
        return spill.data;
    }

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
    static constexpr std::size_t step = 16;
    static constexpr std::size_t largest_pooled = 512;

    struct Free {
        Free* next;
    };
    /// Heads each block that is too large for the free lists.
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
        if (spill.size > largest_pooled) return deallocate_large(spill.data);
        Free*& head = free_[size_class(spill.size)];
        head = ::new (spill.data) Free{head};
    }
    std::byte* allocate_large(std::size_t size);
    static void deallocate_large(std::byte* data);

    Arena arena_;
    std::array<Free*, largest_pooled / step + 1> free_{};
    Link large_{&large_, &large_};
    std::size_t in_use_ = 0;
};

}  // namespace lazywarp::detail
