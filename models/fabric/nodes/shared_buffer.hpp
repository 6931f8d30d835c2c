#pragma once

#include "models/fabric/network/network.hpp"

namespace lazywarp::fabric {

/// A switch's account of its buffer. A packet is charged to the port and priority on which it came in.
///
/// Under PFC, each such inlet first fills a small reserve of its own, and then takes from the pool, up to a
/// share of what is still free there. At that threshold its upstream neighbour is paused, and what still
/// arrives goes into the port's headroom. Without PFC, all share the whole buffer.
class SharedBuffer {
public:
    SharedBuffer() = default;
    SharedBuffer(const Network& network, NodeId node)
        : plan_(network.switching.buffers[node]),
          ports_(static_cast<std::uint32_t>(network.topology.links_of(node).size())),
          first_link_(network.topology.first_link(node)),
          inlets_(priorities * ports_) {}

    /// Whether a packet that leaves as it arrives can be left out of the account, as it would set nothing
    /// off.
    [[gnu::always_inline]] bool lets_through(const Switching& rules, const Packet& packet) const {
        if (!rules.has_pfc) return true;
        const Inlet& inlet = inlets_[index_of(packet)];
        return !inlet.has_paused &&
               inlet.bytes + 2 * std::uint64_t{packet.bytes} < threshold(rules, packet.port);
    }

    /// False if there is no room for it.
    bool admit(const Switching& rules, const Packet& packet) {
        const std::uint32_t size = packet.bytes;
        if (!rules.has_pfc) {
            if (pool_used_ + size > rules.buffer_bytes) return false;
            pool_used_ += size;
            return true;
        }
        Inlet& inlet = inlets_[index_of(packet)];
        if (in_pool(inlet.bytes + size) <= threshold(rules, packet.port)) {
            set_bytes(inlet, inlet.bytes + size);
            return true;
        }
        if (inlet.headroom_bytes + size > rules.ports[first_link_ + packet.port].headroom) return false;
        inlet.headroom_bytes += size;
        return true;
    }

    /// After `admit`: whether the neighbour that has sent the packet is to be paused now.
    bool starts_pause(const Switching& rules, const Packet& packet) {
        Inlet& inlet = inlets_[index_of(packet)];
        if (!rules.has_pfc || inlet.has_paused) return false;
        inlet.has_paused = inlet.headroom_bytes > 0 || in_pool(inlet.bytes) >= threshold(rules, packet.port);
        return inlet.has_paused;
    }

    /// For a packet that leaves. True if the neighbour that has sent it may now go on.
    bool release(const Switching& rules, const Packet& packet) {
        // So that a queue at its threshold does not pause and resume for each packet.
        constexpr std::uint32_t resume_margin = 3 * 1024;
        const std::uint32_t size = packet.bytes;
        if (!rules.has_pfc) {
            pool_used_ -= size;
            return false;
        }
        Inlet& inlet = inlets_[index_of(packet)];
        const std::uint32_t from_headroom = std::min(inlet.headroom_bytes, size);
        inlet.headroom_bytes -= from_headroom;
        set_bytes(inlet, inlet.bytes - (size - from_headroom));
        if (!inlet.has_paused || inlet.headroom_bytes > 0) return false;
        const std::uint32_t taken = in_pool(inlet.bytes);
        inlet.has_paused = taken > 0 && taken + resume_margin > threshold(rules, packet.port);
        return !inlet.has_paused;
    }

    /// Whether the neighbour that has sent this packet is paused for its priority.
    bool has_paused(const Packet& packet) const { return inlets_[index_of(packet)].has_paused; }

    LW_MEMBERS(pool_used_, inlets_)

private:
    struct Inlet {
        /// In the reserve and the pool.
        std::uint32_t bytes = 0;
        std::uint32_t headroom_bytes = 0;
        bool has_paused = false;
    };

    std::size_t index_of(const Packet& packet) const { return packet.priority * ports_ + packet.port; }
    std::uint32_t in_pool(std::uint32_t bytes) const { return bytes - std::min(bytes, plan_.reserve); }
    std::uint32_t threshold(const Switching& rules, PortNumber port) const {
        const std::uint32_t free = plan_.pool - std::min(pool_used_, plan_.pool);
        return free >> rules.ports[first_link_ + port].share_shift;
    }
    void set_bytes(Inlet& inlet, std::uint32_t bytes) {
        pool_used_ += in_pool(bytes) - in_pool(inlet.bytes);
        inlet.bytes = bytes;
    }

    Switching::Buffer plan_;
    std::uint32_t ports_ = 0;
    std::uint32_t first_link_ = 0;
    std::uint32_t pool_used_ = 0;
    std::vector<Inlet> inlets_;
};

}  // namespace lazywarp::fabric
