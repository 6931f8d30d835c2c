#pragma once

#include "models/fabric/network/network.hpp"

namespace lazywarp::fabric {

/// The flows of a host that can send, by the time at which their pacing lets them. Taking the earliest gives
/// flows at the line rate their turns in a circle, and costs little however many there are.
///
/// A flow is known by its slot at the host. Each port has a heap for each priority, as a pause stops only
/// one.
class Turns {
public:
    struct Turn {
        Time time = forever;
        std::uint64_t slot = 0;

        friend bool operator<(const Turn& a, const Turn& b) {
            return a.time != b.time ? a.time < b.time : a.slot < b.slot;
        }
    };

    Turns() = default;
    explicit Turns(std::size_t ports) : heaps_(ports * priorities), priorities_in_use_(ports) {}

    /// Among the priorities that are not paused. Its time is infinity if there is none.
    Turn earliest(PortNumber port, std::uint32_t paused) const {
        Turn first;
        for (std::uint32_t left = priorities_in_use_[port] & ~paused; left != 0; left &= left - 1)
            first = std::min(
                first, heaps_[port * priorities + static_cast<std::size_t>(std::countr_zero(left))].front());
        return first;
    }

    /// Adds a flow, or changes its time.
    void set(PortNumber port, std::uint32_t priority, const Turn& turn) {
        Heap& heap = heaps_[port * priorities + priority];
        if (turn.slot >= places_.size()) places_.resize(turn.slot + 1, absent);
        if (places_[turn.slot] == absent) {
            places_[turn.slot] = static_cast<std::uint32_t>(heap.size());
            heap.emplace_back();
            priorities_in_use_[port] |= 1U << priority;
        }
        settle(heap, places_[turn.slot], turn);
    }

    /// Does nothing if the flow is not there.
    void remove(PortNumber port, std::uint32_t priority, std::size_t slot) {
        if (slot >= places_.size() || places_[slot] == absent) return;
        Heap& heap = heaps_[port * priorities + priority];
        const std::uint32_t place = places_[slot];
        const Turn last = heap.back();
        places_[slot] = absent;
        heap.pop_back();
        if (place < heap.size()) settle(heap, place, last);
        if (heap.empty()) priorities_in_use_[port] &= ~(1U << priority);
    }

    void prefetch(Prefetch cache) const {
        if (cache.is_second()) {
            for (const Heap& heap : heaps_) cache.load_elements(heap);
        } else {
            cache.load_elements(heaps_);
            cache.load_elements(priorities_in_use_);
            cache.load_elements(places_);
        }
    }

    LW_MEMBERS(heaps_, priorities_in_use_, places_)

private:
    using Heap = std::vector<Turn>;
    static constexpr std::uint32_t absent = ~std::uint32_t{0};

    /// Puts `turn` where it belongs, starting from a place that is free.
    void settle(Heap& heap, std::uint32_t place, const Turn& turn) {
        while (place > 0 && turn < heap[(place - 1) / 2]) {
            const std::uint32_t parent = (place - 1) / 2;
            put(heap, place, heap[parent]);
            place = parent;
        }
        for (std::uint32_t child = 2 * place + 1; child < heap.size(); child = 2 * place + 1) {
            if (child + 1 < heap.size() && heap[child + 1] < heap[child]) ++child;
            if (!(heap[child] < turn)) break;
            put(heap, place, heap[child]);
            place = child;
        }
        put(heap, place, turn);
    }

    void put(Heap& heap, std::uint32_t place, const Turn& turn) {
        heap[place] = turn;
        places_[turn.slot] = place;
    }

    std::vector<Heap> heaps_;
    /// For each port, a bit for each heap that is not empty.
    std::vector<std::uint32_t> priorities_in_use_;
    /// By slot, where the flow is in its heap.
    std::vector<std::uint32_t> places_;
};

}  // namespace lazywarp::fabric
