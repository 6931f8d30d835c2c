#pragma once

#include "models/fabric/network/network.hpp"

namespace lazywarp::fabric {

/// The receiving ends of a host's flows. Each takes packets only in their order, and is forgotten after the
/// last.
///
/// If the last acknowledgement is lost, the sender comes back to an end that is gone. So an end takes its
/// place from any packet that says that all earlier ones are acknowledged, as a flow's first packet does.
class Receivers {
public:
    /// The answer to a data packet, if it needs one.
    std::optional<Packet> receive(const Transport& transport, const Packet& data, Time now) {
        const auto entry = ends_.try_emplace(data.flow_key()).first;
        End& end = entry->second;
        if (data.is_marked != 0) end.has_mark = true;
        if (data.is_oldest != 0) end.take_place_from(data);

        const std::int64_t ahead = data.number_beyond(end.expected);
        if (!end.has_place || ahead > 0) return complain(transport, end, data, now);
        // A duplicate is always answered, since the first answer may have been lost.
        if (ahead < 0) return answer(transport, end, data, PacketKind::ack);
        ++end.expected;
        if (data.wants_ack == 0) return std::nullopt;
        const Packet ack = answer(transport, end, data, PacketKind::ack);
        if (data.is_last != 0) ends_.erase(entry);
        return ack;
    }

    LW_MEMBERS(ends_)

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

    static std::optional<Packet> complain(const Transport& transport, End& end, const Packet& data,
                                          Time now) {
        if (end.expected == end.last_missed && now < end.next_nack) return std::nullopt;
        if (transport.goes_back_to_chunk) end.expected -= end.expected % transport.packets_in_a_chunk;
        end.last_missed = end.expected;
        end.next_nack = now + between_nacks;
        return answer(transport, end, data, PacketKind::nack);
    }

    static Packet answer(const Transport& transport, End& end, const Packet& data, PacketKind kind) {
        Packet packet = data;
        packet.source = data.destination;
        packet.destination = data.source;
        packet.kind = kind;
        packet.number = end.expected & low_bits<Packet::number_bits>;
        packet.bytes = transport.ack_bytes & low_bits<16>;
        packet.is_marked = end.has_mark;
        packet.is_oldest = !end.has_place;
        end.has_mark = false;
        return packet;
    }

    /// By `Packet::flow_key`.
    std::map<std::uint64_t, End> ends_;
};

}  // namespace lazywarp::fabric
