#pragma once

#include <array>
#include <bit>

#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {

/// A mask, which tells the compiler that a value fits a field.
template <int bits>
inline constexpr std::uint64_t low_bits = (std::uint64_t{1} << bits) - 1;

enum class PacketKind : std::uint8_t { data, ack, nack, pause, resume };

/// It fits in an event, so it costs no allocation and needs no table of flows.
struct Packet {
    static constexpr int serial_bits = 20;
    static constexpr int number_bits = 24;

    std::uint64_t source : node_bits;
    std::uint64_t destination : node_bits;
    /// Tells the flow from others between the same two hosts. Outside a workload it counts those before it.
    std::uint64_t serial : serial_bits;
    /// Under ECMP, the low byte of the port number at the receiver, which is only hashed. Under any other
    /// routing, how many detours the packet has taken.
    std::uint64_t service : 8;

    /// Of a data packet within its flow. In an ACK or a NACK, that which the receiver expects next or, under
    /// selective repeat, that which has come.
    std::uint64_t number : number_bits;
    /// On the wire, with all headers.
    std::uint64_t bytes : 16;
    /// Where it has come in, at the node that has it or that it is on its way to.
    std::uint64_t port : port_bits;
    std::uint64_t priority : 3;
    PacketKind kind : 3;
    std::uint64_t is_marked : 1;
    std::uint64_t is_last : 1;
    std::uint64_t wants_ack : 1;
    /// In a data packet: all earlier ones are acknowledged. In a NACK: the receiver has seen no such packet.
    std::uint64_t is_oldest : 1;

    bool is_pause_frame() const { return kind == PacketKind::pause || kind == PacketKind::resume; }
    /// By how many packets its number lies beyond `near`, which must be within 2^23 of it.
    std::int64_t number_beyond(std::uint64_t near) const {
        constexpr int unused_bits = 64 - number_bits;
        return static_cast<std::int64_t>((std::uint64_t{number} - near) << unused_bits) >> unused_bits;
    }
    /// Tells its flow from the others of the node that it is for.
    std::uint64_t flow_key() const { return key_of_flow(source, serial); }

    static std::uint64_t key_of_flow(NodeId peer, std::uint32_t serial) {
        return std::uint64_t{peer} << serial_bits | (serial & low_bits<serial_bits>);
    }
};
static_assert(sizeof(Packet) == 16);

// The sizes of headers are those of the ns-3 RDMA simulator, which has no preamble, gap or checksum.
/// Ethernet, IP, UDP, and a sequence number with the priority.
inline constexpr std::uint32_t data_header_bytes = 48;
inline constexpr std::uint32_t ack_header_bytes = 46;
inline constexpr std::uint32_t least_frame_bytes = 60;

/// What a switch writes into a packet, with bytes in the units that INT_MULTI scales.
struct Stamp {
    static constexpr std::uint32_t sent_unit = 128;
    static constexpr std::uint32_t queued_unit = 80;

    /// The link's index plus 1, or 0 where no switch has written yet.
    std::uint64_t link : link_bits;
    std::uint64_t sent_units : 64 - link_bits;
    /// In nanoseconds. It wraps every 4 s.
    std::uint32_t time;
    std::uint32_t queued_units;
};

/// Enough for a fat tree. Longer paths get a larger packet, which takes longer to copy.
inline constexpr std::size_t usual_hops = 5;
inline constexpr std::size_t most_telemetry_hops = 32;

/// Whether the telemetry of a path with so many switches takes `usual_hops`, or else `most_telemetry_hops`.
inline bool fits_usual_packet(std::size_t hops) { return hops <= usual_hops; }

/// A packet with room for telemetry.
template <std::size_t hops>
struct StampedPacket : Packet {
    std::array<Stamp, hops> stamps;
};

template <class P>
concept HasStamps = !std::is_same_v<P, Packet>;

/// The port number at the sender.
inline std::uint16_t source_port_of(std::uint32_t serial) {
    constexpr std::uint32_t first_port = 10'000;
    return static_cast<std::uint16_t>(first_port + serial);
}

/// A host's IPv4 address.
inline std::uint32_t address_of(NodeId host) { return 0x0b00'0001 + (host << 8); }

/// Appleby's MurmurHash3 of the addresses and ports. The ns-3 RDMA simulator uses the same, so flows take the
/// same paths in both.
[[gnu::always_inline]] inline std::uint32_t hash_of(const Packet& packet, std::uint32_t seed) {
    const auto service = static_cast<std::uint32_t>(packet.service);
    const std::uint32_t ports =
        std::rotl(service << 16 | source_port_of(packet.serial), packet.kind == PacketKind::data ? 0 : 16);
    const std::array<std::uint32_t, 3> words{address_of(packet.source), address_of(packet.destination),
                                             ports};
    std::uint32_t hash = seed;
    for (const std::uint32_t word : words) {
        const std::uint32_t scrambled = std::rotl(word * 0xcc9e'2d51U, 15) * 0x1b87'3593U;
        hash = std::rotl(hash ^ scrambled, 13) * 5 + 0xe654'6b64U;
    }
    hash ^= std::uint32_t{sizeof words};
    hash = (hash ^ hash >> 16) * 0x85eb'ca6bU;
    hash = (hash ^ hash >> 13) * 0xc2b2'ae35U;
    return hash ^ hash >> 16;
}

}  // namespace lazywarp::fabric
