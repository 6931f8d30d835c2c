#pragma once

#include "models/fabric/network/declare_links.hpp"
#include "models/fabric/network/network.hpp"
#include "models/fabric/nodes/events.hpp"

namespace lazywarp::fabric {

/// Each port has a queue for each priority, and this one, which goes first and is never paused.
inline constexpr std::uint32_t control_queue = priorities;

struct PortState {
    /// When the last packet will have left. Nothing can start to leave earlier.
    Time free_at = 0;
    std::uint64_t sent_bytes = 0;
    std::uint32_t queued_bytes = 0;
    /// Since the last sample.
    std::uint32_t peak_bytes = 0;
    /// A bit for each queue.
    std::uint16_t waiting = 0;
    std::uint16_t paused = 0;
    std::uint32_t last_served = 0;

    std::uint32_t sendable() const { return std::uint32_t{waiting} & ~std::uint32_t{paused}; }
    bool is_paused(std::uint32_t queue) const { return (paused >> queue & 1) != 0; }
};

/// What a node has sent and lost. Bytes are those on the wire, without pause frames.
struct PacketCounts {
    std::uint64_t crossings = 0;
    std::uint64_t drops = 0;
    std::uint64_t dropped_bytes = 0;
};

/// A node's ports, with their queues.
///
/// A packet that has to wait gets no event for its departure. The node works its departures off, at their
/// exact times, when it next has an event anyway. It can put them off because the model declares its links a
/// little shorter than they are, and it sends itself a `Wake` only for when that slack is used up.
template <class P>
class Egress {
public:
    Egress() = default;
    Egress(const Network& network, NodeId node)
        : links_(network.topology.links_of(node)),
          first_link_(network.topology.first_link(node)),
          slack_(slack_of(network.topology, node)),
          ports_(links_.size()),
          queues_((priorities + 1) * ports_.size()) {}

    std::span<PortState> ports() { return ports_; }
    std::span<const PortState> ports() const { return ports_; }
    std::uint32_t link_index(PortNumber port) const { return first_link_ + port; }
    std::uint32_t bytes_in(PortNumber port, std::uint32_t queue) const {
        return queues_[index_of(port, queue)].bytes;
    }
    const PacketCounts& counts() const { return counts_; }

    /// Whether a packet can leave at once. All departures up to now must have been worked off.
    bool is_clear(PortNumber port, std::uint32_t queue, Time now) const {
        const PortState& state = ports_[port];
        return state.free_at <= now && state.sendable() == 0 && !state.is_paused(queue);
    }

    void push(PortNumber port, std::uint32_t queue, const P& packet, Time now) {
        const std::uint32_t slot = take_slot(packet);
        Queue& own = queues_[index_of(port, queue)];
        if (own.bytes == 0) {
            own.first = slot;
        } else {
            slots_[own.last].next = slot;
        }
        own.last = slot;
        own.bytes += packet.bytes;

        PortState& state = ports_[port];
        state.waiting |= bit_of(queue);
        state.queued_bytes += packet.bytes;
        state.peak_bytes = std::max(state.peak_bytes, state.queued_bytes);
        state.free_at = std::max(state.free_at, now);
    }

    /// The queue whose turn it is. The control queue and then priority 0 go first; the others take turns.
    std::uint32_t choose_queue(PortNumber port) {
        PortState& state = ports_[port];
        const std::uint32_t sendable = state.sendable();
        if ((sendable & bit_of(control_queue)) != 0) return control_queue;
        if ((sendable & bit_of(0)) != 0) return 0;
        const std::uint32_t later = sendable & ~0U << (state.last_served + 1);
        state.last_served = static_cast<std::uint32_t>(std::countr_zero(later != 0 ? later : sendable));
        return state.last_served;
    }

    P pop(PortNumber port, std::uint32_t queue) {
        Queue& own = queues_[index_of(port, queue)];
        const std::uint32_t slot = own.first;
        const P packet = slots_[slot].packet;
        own.first = slots_[slot].next;
        own.bytes -= packet.bytes;
        free_slot(slot);

        PortState& state = ports_[port];
        state.queued_bytes -= packet.bytes;
        if (own.bytes == 0) {
            state.waiting ^= bit_of(queue);
        } else {
            prefetch_slot(slots_[own.first]);
        }
        return packet;
    }

    /// Calls `visit(packet)` for those in one queue.
    template <class Visitor>
    void for_each_in(PortNumber port, std::uint32_t queue, Visitor visit) const {
        const Queue& own = queues_[index_of(port, queue)];
        std::uint32_t slot = own.first;
        for (std::uint32_t left = own.bytes; left > 0; slot = slots_[slot].next) {
            visit(slots_[slot].packet);
            left -= static_cast<std::uint32_t>(slots_[slot].packet.bytes);
        }
    }

    void obey(const Packet& frame, Time now) {
        PortState& state = ports_[frame.port];
        if (state.is_paused(frame.priority) != (frame.kind == PacketKind::pause))
            state.paused ^= bit_of(frame.priority);
        state.free_at = std::max(state.free_at, now);
    }

    /// Puts a packet on the port's link at the time `when`, which may lie up to the slack in the past.
    [[gnu::always_inline]] void transmit(Context& ctx, const Network& network, PortNumber port, P packet,
                                         Time when) {
        const Link& link = links_[port];
        PortState& state = ports_[port];
        const Time time_for_a_byte =
            network.changes.time_for_a_byte(network.topology, link_index(port), when);
        state.free_at = when + static_cast<std::uint32_t>(packet.bytes) * time_for_a_byte;
        state.sent_bytes += packet.bytes;
        if (link.loss > 0 && !packet.is_pause_frame() && ctx.random().chance(link.loss)) [[unlikely]] {
            return drop(packet);
        }
        ++counts_.crossings;
        packet.port = link.peer_port & low_bits<port_bits>;
        // Only rounding can put the arrival before this.
        const Time earliest = ctx.now() + declared_delay(link, slack_);
        ctx.send_at(link.peer, std::max(state.free_at + link.delay, earliest), packet);
    }

    /// For a link that has failed: ends its pauses and drops what waits for it, with a call of
    /// `visit(packet)`.
    template <class Visitor>
    void abandon(PortNumber port, Visitor visit) {
        ports_[port].paused = 0;
        while (ports_[port].waiting != 0) {
            const P packet = pop(port, choose_queue(port));
            drop(packet);
            visit(packet);
        }
    }

    void drop(const Packet& packet) {
        if (packet.is_pause_frame()) return;
        ++counts_.drops;
        counts_.dropped_bytes += packet.bytes;
    }

    /// At the end of each event, with the time of the next departure, or infinity.
    void wake_for(Context& ctx, Time departure) { wake_.set(ctx, departure + slack_, Wake{}); }
    /// Whether the node is to work off its departures now.
    bool is_woken(Context& ctx, Wake wake) { return wake_.expires(ctx, wake); }

    /// Of the data and acknowledgements that wait here.
    std::uint64_t queued_bytes() const {
        std::uint64_t bytes = 0;
        for (PortNumber port = 0; port < ports_.size(); ++port) {
            bytes += ports_[port].queued_bytes;
            for_each_in(port, control_queue,
                        [&](const P& packet) { bytes -= packet.is_pause_frame() ? packet.bytes : 0U; });
        }
        return bytes;
    }

    void prefetch(Prefetch cache) const {
        cache.load_elements(ports_);
        cache.load_elements(links_);
        // Those of a switch are too many to load on the chance that an event needs them.
        constexpr std::size_t few_slots = 4;
        if (ports_.size() == 1) cache.load_elements(queues_);
        if (slots_.capacity() <= few_slots) cache.load_elements(std::span(slots_.data(), slots_.capacity()));
    }

    LW_MEMBERS(ports_, queues_, slots_, first_free_, slots_in_use_, wake_, counts_)

private:
    static constexpr std::uint32_t no_slot = ~std::uint32_t{0};

    /// The packets of all queues lie in one pool of slots, as linked lists.
    struct Slot {
        P packet;
        std::uint32_t next;
        /// In place of padding, which Clang cannot clear beside bit-fields.
        std::uint32_t unused = 0;
    };
    struct Queue {
        std::uint32_t first = no_slot;
        std::uint32_t last = no_slot;
        std::uint32_t bytes = 0;
    };

    static std::uint16_t bit_of(std::uint32_t queue) { return static_cast<std::uint16_t>(1U << queue); }
    /// Most runs use one priority, so its queues lie together.
    std::size_t index_of(PortNumber port, std::uint32_t queue) const { return queue * ports_.size() + port; }

    /// In a long queue, a packet has left the cache by the time it is first.
    [[gnu::always_inline]] static void prefetch_slot(const Slot& slot) {
        __builtin_prefetch(&slot.packet);
        __builtin_prefetch(&slot.next);
    }

    std::uint32_t take_slot(const P& packet) {
        ++slots_in_use_;
        if (first_free_ == no_slot) {
            slots_.push_back({packet, no_slot});
            return static_cast<std::uint32_t>(slots_.size() - 1);
        }
        const std::uint32_t slot = first_free_;
        first_free_ = slots_[slot].next;
        slots_[slot].packet = packet;
        return slot;
    }

    void free_slot(std::uint32_t slot) {
        slots_[slot].next = first_free_;
        first_free_ = slot;
        --slots_in_use_;
        if (slots_in_use_ > 0) return;
        // So that a burst that is over costs nothing when the node is saved.
        slots_.clear();
        first_free_ = no_slot;
    }

    /// In the topology, by port.
    std::span<const Link> links_;
    std::uint32_t first_link_ = 0;
    Time slack_ = forever;
    Timer wake_;
    PacketCounts counts_;
    std::vector<PortState> ports_;
    std::vector<Queue> queues_;
    std::vector<Slot> slots_;
    std::uint32_t first_free_ = no_slot;
    std::uint32_t slots_in_use_ = 0;
};

}  // namespace lazywarp::fabric
