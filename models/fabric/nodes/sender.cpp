#include "models/fabric/nodes/sender.hpp"

#include <cmath>

namespace lazywarp::fabric {
namespace {

/// With more under way, the number in a packet would not tell which it is.
constexpr std::uint64_t most_unacknowledged = std::uint64_t{1} << (Packet::number_bits - 2);
/// Each timeout in a row doubles the wait, this often at most.
constexpr std::uint32_t most_doublings = 6;
constexpr std::uint32_t most_timeouts = 16;

}  // namespace

Sender::Sender(const Network& network, const FlowOrder& order, std::uint32_t serial)
    : order_(order), serial_(serial), last_sent_(order.start), ready_at_(order.start) {
    const Transport& transport = network.transport;
    const IdlePath path = transport.common_path ? *transport.common_path : network.idle_path(order);
    flow_.base_rtt = path.rtt;
    flow_.base_window = path.window;
    flow_.window = transport.has_window ? path.window : 0;
    flow_.payload = transport.payload;
    packets_ = (order.bytes + transport.payload - 1) / transport.payload;
}

Packet Sender::header() const {
    Packet packet{};
    packet.source = order_.source & low_bits<node_bits>;
    packet.destination = order_.destination & low_bits<node_bits>;
    packet.serial = serial_ & low_bits<Packet::serial_bits>;
    packet.service = order_.service & low_bits<8>;
    packet.priority = order_.priority & low_bits<3>;
    packet.kind = PacketKind::data;
    return packet;
}

bool Sender::route(const Network& network, Time now) {
    const bool is_new = port_ == Routes::no_port;
    const PortNumber port = network.port_for(header(), now);
    if (port == Routes::no_port) return false;
    port_ = port;
    flow_.line_rate = network.topology.links_of(order_.source)[port].rate;
    flow_.least_rate = std::min(network.transport.least_rate, flow_.line_rate);
    if (is_new) {
        flow_.rate = flow_.line_rate;
        scheme_state_ = network.control.start(flow_);
    }
    limit_rate();
    return true;
}

void Sender::limit_rate() {
    if (std::isnan(flow_.rate) || !(flow_.window >= 0))
        throw Error(
            "the scheme has set a rate that is not a number, or a window that is negative or not a number");
    flow_.rate = std::clamp(flow_.rate, flow_.least_rate, flow_.line_rate);
}

void Sender::pace(const Transport& transport) {
    ready_at_ = last_sent_ + last_bytes_ * (8 / (transport.paces ? flow_.rate : flow_.line_rate));
}

bool Sender::is_window_full(const Transport& transport) const {
    if (next_ - acknowledged_ >= most_unacknowledged) return true;
    if (flow_.window == 0 || next_ == acknowledged_) return false;
    const auto under_way = static_cast<double>(flow_.sent - flow_.acknowledged);
    if (!transport.window_follows_rate) return under_way >= flow_.window;
    return under_way * flow_.line_rate >= flow_.window * flow_.rate;
}

// Only an acknowledgement can open the window, so a sender never stops after a packet that asks for none.
bool Sender::can_send(const Transport& transport) const {
    return next_ < packets_ && !(awaits_ack_ && is_window_full(transport));
}

Packet Sender::next_packet(const Network& network, Time now) {
    const Transport& transport = network.transport;
    network.control.on_send(scheme_state_, flow_, now);
    limit_rate();
    if (network.control.feedback == Feedback::rtt) {
        send_times_.resize(next_ - first_timed_);
        send_times_.push_back(now);
    }
    if (next_ == acknowledged_) waiting_since_ = now;

    Packet packet = header();
    packet.number = next_ & low_bits<Packet::number_bits>;
    packet.is_oldest = next_ == acknowledged_;
    if (network.routing.reorders()) packet.service = 0;
    packet.is_last = next_ + 1 == packets_;
    packet.bytes = (bytes_in(next_) + transport.header_bytes) & low_bits<16>;
    flow_.sent += bytes_in(next_);
    ++next_;
    never_sent_ = std::max(never_sent_, next_);
    if (transport.repeats_selectively) skip_acknowledged();

    const auto completes = [&](std::uint64_t group) {
        return group == 1 || (group > 0 && next_ % group == 0);
    };
    awaits_ack_ = completes(transport.packets_for_an_ack) || completes(transport.packets_in_a_chunk) ||
                  next_ == packets_ || is_window_full(transport);
    packet.wants_ack = awaits_ack_;
    last_sent_ = now;
    last_bytes_ = packet.bytes;
    pace(transport);
    return packet;
}

void Sender::take_ack(const Network& network, const Packet& ack, Time now, std::span<const Hop> hops) {
    const std::int64_t beyond = ack.number_beyond(acknowledged_);
    const std::uint64_t number = acknowledged_ + static_cast<std::uint64_t>(beyond);
    if (network.transport.repeats_selectively) {
        if (beyond >= 0) acknowledge_one(number, now);
    } else if (beyond > 0 && ack.is_oldest == 0) {
        acknowledge_before(number, now);
    }
    delivered_bytes_ = std::max(delivered_bytes_, flow_.acknowledged);
    if (is_finished()) return;
    if (ack.kind == PacketKind::nack) go_back(network.transport);

    const double rate_before = flow_.rate;
    network.control.on_ack(scheme_state_, flow_, {now, ack.is_marked != 0, last_rtt_, hops});
    limit_rate();
    if (flow_.rate != rate_before) pace(network.transport);
}

void Sender::acknowledge_before(std::uint64_t packet, Time now) {
    flow_.acknowledged = bytes_before(packet);
    if (next_ < packet) {
        // It has gone back for packets that had arrived after all.
        next_ = packet;
        flow_.sent = flow_.acknowledged;
    } else if (!send_times_.empty()) {
        last_rtt_ = now - send_times_[packet - 1 - first_timed_];
    }
    note_progress(packet, now);
}

// Under selective repeat, the flow's bytes count packets wherever they lie: those that are acknowledged, and
// for `sent` also those that are under way.
void Sender::acknowledge_one(std::uint64_t packet, Time now) {
    if (!singly_acknowledged_.insert(packet)) return;
    flow_.acknowledged += bytes_in(packet);
    if (packet >= next_) {
        // It had been taken for lost.
        flow_.sent += bytes_in(packet);
        skip_acknowledged();
    } else if (!send_times_.empty()) {
        last_rtt_ = now - send_times_[packet - first_timed_];
    }
    if (packet == acknowledged_) note_progress(singly_acknowledged_.first_missing(), now);
}

void Sender::skip_acknowledged() {
    while (next_ < never_sent_ && singly_acknowledged_.contains(next_)) ++next_;
}

void Sender::note_progress(std::uint64_t first_missing, Time now) {
    acknowledged_ = first_missing;
    waiting_since_ = now;
    timeouts_ = 0;
    // Old times are dropped in bulk, once they are half of the list.
    const std::uint64_t passed = std::min<std::uint64_t>(acknowledged_ - first_timed_, send_times_.size());
    if (2 * passed < send_times_.size()) return;
    send_times_.erase(send_times_.begin(), send_times_.begin() + static_cast<std::ptrdiff_t>(passed));
    first_timed_ = acknowledged_;
}

void Sender::go_back(const Transport& transport) {
    if (transport.goes_back_to_chunk) acknowledged_ -= acknowledged_ % transport.packets_in_a_chunk;
    next_ = acknowledged_;
    if (!transport.repeats_selectively) flow_.acknowledged = bytes_before(acknowledged_);
    flow_.sent = flow_.acknowledged;
    send_times_.clear();
    first_timed_ = next_;
}

Time Sender::deadline(const Transport& transport) const {
    if (next_ == acknowledged_) return forever;
    const auto factor = static_cast<double>(1U << std::min(timeouts_, most_doublings));
    return waiting_since_ + factor * transport.retransmission_timeout;
}

bool Sender::time_out(const Transport& transport) {
    go_back(transport);
    ++timeouts_;
    return timeouts_ <= most_timeouts;
}

}  // namespace lazywarp::fabric
