#pragma once

#include "models/fabric/network/network.hpp"
#include "models/fabric/nodes/packet_set.hpp"

namespace lazywarp::fabric {

/// What a data packet leads to.
struct Receipt {
    std::optional<Packet> answer;
    /// Whether all of the flow has now come. After a lost acknowledgement, a flow may complete a second time.
    bool completes_flow = false;
};

/// The receiving ends of a host's flows. Each is forgotten once all of its flow has come.
///
/// Under go-back-N, an end takes packets only in their order. If the last acknowledgement is lost, the sender
/// comes back to an end that is gone. So an end takes its place from any packet that says that all earlier
/// ones are acknowledged, as a flow's first packet does.
class Receivers {
public:
    Receipt receive(const Network& network, const Packet& data, Time now) {
        Receipt receipt = network.transport.repeats_selectively
                              ? receive_in_any_order(network.transport, data)
                              : receive_in_order(network.transport, data, now);
        // The answer may take detours of its own.
        if (network.routing.reorders() && receipt.answer) receipt.answer->service = 0;
        return receipt;
    }

    void prefetch(Prefetch cache) const {
        if (!ends_.empty()) cache.load(*ends_.begin());
        if (!selective_ends_.empty()) cache.load(*selective_ends_.begin());
    }

    LW_MEMBERS(ends_, selective_ends_)

private:
    /// Before the same gap is reported again.
    static constexpr Time between_nacks = 500'000;

    struct End {
        std::uint64_t expected = 0;
        std::uint64_t last_missed = 0;
        Time next_nack = 0;
        bool has_place = false;
        /// Since the last answer.
        bool has_mark = false;

        void take_place_from(const Packet& oldest) {
            if (!has_place) expected = oldest.number;
            expected += static_cast<std::uint64_t>(std::max<std::int64_t>(oldest.number_beyond(expected), 0));
            has_place = true;
        }
    };

    struct SelectiveEnd {
        PacketSet packets;
        /// 0 until the last has come.
        std::uint64_t count = 0;

        LW_MEMBERS(packets, count)
    };

    Receipt receive_in_order(const Transport& transport, const Packet& data, Time now) {
        const auto entry = ends_.try_emplace(data.flow_key()).first;
        End& end = entry->second;
        if (data.is_marked != 0) end.has_mark = true;
        if (data.is_oldest != 0) end.take_place_from(data);

        const std::int64_t ahead = data.number_beyond(end.expected);
        if (!end.has_place || ahead > 0) return {complain(transport, end, data, now)};
        // A duplicate is always answered, since the first answer may have been lost.
        if (ahead < 0) return {answer(transport, end, data, PacketKind::ack)};
        ++end.expected;
        if (data.wants_ack == 0) return {};
        const Receipt receipt{answer(transport, end, data, PacketKind::ack), data.is_last != 0};
        if (receipt.completes_flow) ends_.erase(entry);
        return receipt;
    }

    /// Each packet is answered with its own number and mark. A repeat that comes after its end is gone leaves
    /// a new end behind, which may never complete.
    Receipt receive_in_any_order(const Transport& transport, const Packet& data) {
        const auto entry = selective_ends_.try_emplace(data.flow_key()).first;
        SelectiveEnd& end = entry->second;
        const std::uint64_t first_missing = end.packets.first_missing();
        if (const std::int64_t ahead = data.number_beyond(first_missing); ahead >= 0) {
            const std::uint64_t number = first_missing + static_cast<std::uint64_t>(ahead);
            end.packets.insert(number);
            if (data.is_last != 0) end.count = number + 1;
        }
        const Receipt receipt{turned_round(transport, data, PacketKind::ack),
                              end.count > 0 && end.packets.first_missing() == end.count};
        if (receipt.completes_flow) selective_ends_.erase(entry);
        return receipt;
    }

    static std::optional<Packet> complain(const Transport& transport, End& end, const Packet& data,
                                          Time now) {
        if (end.expected == end.last_missed && now < end.next_nack) return std::nullopt;
        if (transport.goes_back_to_chunk) end.expected -= end.expected % transport.packets_in_a_chunk;
        end.last_missed = end.expected;
        end.next_nack = now + between_nacks;
        return answer(transport, end, data, PacketKind::nack);
    }

    static Packet answer(const Transport& transport, End& end, const Packet& data, PacketKind kind) {
        Packet packet = turned_round(transport, data, kind);
        packet.number = end.expected & low_bits<Packet::number_bits>;
        packet.is_marked = end.has_mark;
        packet.is_oldest = !end.has_place;
        end.has_mark = false;
        return packet;
    }

    static Packet turned_round(const Transport& transport, const Packet& data, PacketKind kind) {
        Packet packet = data;
        packet.source = data.destination;
        packet.destination = data.source;
        packet.kind = kind;
        packet.bytes = transport.ack_bytes & low_bits<16>;
        return packet;
    }

    // By `Packet::flow_key`. A run uses only one of the two.
    std::map<std::uint64_t, End> ends_;
    std::map<std::uint64_t, SelectiveEnd> selective_ends_;
};

}  // namespace lazywarp::fabric
