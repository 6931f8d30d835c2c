#pragma once

#include "models/fabric/network/network.hpp"
#include "models/fabric/nodes/packet_set.hpp"

namespace lazywarp::fabric {

/// The sending end of one flow: its pacing, its window, go-back-N or selective repeat, and its scheme.
class Sender {
public:
    Sender() = default;
    /// It has no port yet.
    Sender(const Network& network, const FlowOrder& order, std::uint32_t serial);

    const FlowOrder& order() const { return order_; }
    std::uint32_t serial() const { return serial_; }
    std::uint64_t key() const { return Packet::key_of_flow(order_.destination, serial_); }
    PortNumber port() const { return port_; }
    std::span<const std::byte> scheme_state() const { return scheme_state_; }
    /// What all of its packets have in common.
    Packet header() const;

    /// Chooses the port, at the start or after a failure. False if no path is left.
    bool route(const Network& network, Time now);

    /// Whether it has something to send, and room for that in its window.
    bool can_send(const Transport& transport) const;
    /// When its pacing allows the next packet.
    Time ready_at() const { return ready_at_; }
    Packet next_packet(const Network& network, Time now);
    /// Whether the next packet has been sent before.
    bool is_resending() const { return next_ < never_sent_; }

    void take_ack(const Network& network, const Packet& ack, Time now, std::span<const Hop> hops);
    bool is_finished() const { return acknowledged_ == packets_; }
    /// The most that has ever been acknowledged.
    std::uint64_t delivered_bytes() const { return delivered_bytes_; }

    /// When it will have waited too long for an acknowledgement. Infinity if it waits for none.
    Time deadline(const Transport& transport) const;
    /// Goes back to the oldest unacknowledged packet. False if that has been in vain too often.
    bool time_out(const Transport& transport);

    LW_MEMBERS(flow_, order_, serial_, port_, packets_, acknowledged_, next_, never_sent_, delivered_bytes_,
               awaits_ack_, last_bytes_, last_sent_, ready_at_, waiting_since_, timeouts_, last_rtt_,
               first_timed_, send_times_, singly_acknowledged_, scheme_state_)

private:
    bool is_window_full(const Transport& transport) const;
    std::uint64_t bytes_before(std::uint64_t packet) const {
        return std::min(packet * flow_.payload, order_.bytes);
    }
    std::uint64_t bytes_in(std::uint64_t packet) const {
        return bytes_before(packet + 1) - bytes_before(packet);
    }
    void acknowledge_before(std::uint64_t packet, Time now);
    void acknowledge_one(std::uint64_t packet, Time now);
    void note_progress(std::uint64_t first_missing, Time now);
    void skip_acknowledged();
    void go_back(const Transport& transport);
    void limit_rate();
    void pace(const Transport& transport);

    Flow flow_;
    FlowOrder order_;
    std::uint32_t serial_ = 0;
    PortNumber port_ = Routes::no_port;

    // Counts of packets from the start of the flow.
    std::uint64_t packets_ = 0;
    std::uint64_t acknowledged_ = 0;
    std::uint64_t next_ = 0;
    std::uint64_t never_sent_ = 0;
    std::uint64_t delivered_bytes_ = 0;
    /// Empty under go-back-N. Under selective repeat, `acknowledged_` is its first missing one.
    PacketSet singly_acknowledged_;

    // Of the last packet that it has sent.
    bool awaits_ack_ = false;
    std::uint32_t last_bytes_ = 0;
    Time last_sent_ = 0;
    Time ready_at_ = 0;

    /// For the oldest unacknowledged packet.
    Time waiting_since_ = 0;
    /// Since anything was last acknowledged.
    std::uint32_t timeouts_ = 0;

    // For `Feedback::rtt`. A packet has no room for its time, so the sender keeps it.
    Time last_rtt_ = 0;
    /// The packet whose time is first in the list.
    std::uint64_t first_timed_ = 0;
    std::vector<Time> send_times_;

    std::vector<std::byte> scheme_state_;
};

}  // namespace lazywarp::fabric
