#pragma once

#include "models/fabric/nodes/diagnosis.hpp"
#include "models/fabric/nodes/monitor.hpp"
#include "models/fabric/nodes/port_choice.hpp"
#include "models/fabric/nodes/queue_lengths.hpp"
#include "models/fabric/nodes/shared_buffer.hpp"

namespace lazywarp::fabric {

/// A switch that stores and forwards, with queues at its outputs and one buffer for all of them.
template <class P>
class Switch {
public:
    Switch(const Network& network, NodeId node)
        : egress_(network, node),
          buffer_(network, node),
          is_scheduled_(egress_.ports().size()),
          monitor_(network, node),
          lengths_(network, node) {}

    static void start(Context& ctx) {
        const auto& network = ctx.config<Network>();
        const Topology& topology = network.topology;
        for (PortNumber port = 0; port < topology.links_of(ctx.self()).size(); ++port) {
            const Time failure = network.changes.failure_of(topology.first_link(ctx.self()) + port);
            if (failure < forever) ctx.send_at(ctx.self(), failure, LinkFailure{});
        }
        QueueLengths::start(ctx, network.outputs);
    }

    void on(Context& ctx, const P& packet) {
        // The route comes first, so that the processor works it out while it catches up.
        const PortNumber outlet = route(ctx, packet);
        const Network& network = catch_up(ctx);
        if (network.is_cut(ctx.self(), packet.port, ctx.now())) [[unlikely]] {
            egress_.drop(packet);
        } else if (packet.is_pause_frame()) [[unlikely]] {
            egress_.obey(packet, ctx.now());
            monitor_.note_frame(ctx, network, packet, egress_.ports()[packet.port]);
            schedule(packet.port);
        } else if (network.routing.mode == Routing::Mode::adaptive) {
            forward_adaptively(ctx, network, packet);
        } else {
            forward(ctx, network, outlet, packet);
        }
        egress_.wake_for(ctx, next_departure_);
    }

    void on(Context& ctx, Wake wake) {
        if (!egress_.is_woken(ctx, wake)) return;
        catch_up(ctx);
        egress_.wake_for(ctx, next_departure_);
    }

    void on(Context& ctx, LinkFailure /*failure*/) {
        const Network& network = catch_up(ctx);
        for (PortNumber port = 0; port < egress_.ports().size(); ++port) {
            if (!network.is_cut(ctx.self(), port, ctx.now())) continue;
            lengths_.note(network.outputs, port, egress_.ports()[port].queued_bytes, ctx.now());
            monitor_.end_pauses(port, ctx.now());
            egress_.abandon(port, [&](const Packet& packet) { release(ctx, network, packet, ctx.now()); });
        }
        egress_.wake_for(ctx, next_departure_);
    }

    void on(Context& ctx, QueueReport /*report*/) {
        const Network& network = catch_up(ctx);
        lengths_.report(ctx, network.outputs, egress_.ports());
        egress_.wake_for(ctx, next_departure_);
    }

    void finish(Report& report) const {
        const auto& network = report.config<Network>();
        report.sum("switches", 1);
        report.sum("marks", static_cast<double>(marks_));
        report.sum("detours", static_cast<double>(detours_));
        monitor_.finish(report, network, egress_.ports(), egress_.counts(), egress_.queued_bytes());
        for (PortNumber port = 0; port < egress_.ports().size(); ++port) {
            for (std::uint32_t priority = 0; priority < priorities; ++priority) {
                if (egress_.ports()[port].is_paused(priority)) submit_waits(report, network, port, priority);
            }
        }
    }

    void prefetch(Prefetch cache) const {
        if (cache.is_second()) return;
        egress_.prefetch(cache);
        cache.load_elements(departures_);
    }

    LW_MEMBERS(next_departure_, egress_, buffer_, departures_, is_scheduled_, marks_, detours_, monitor_,
               lengths_)

private:
    struct Departure {
        Time time;
        std::uint64_t port;

        /// For a heap with the earliest on top.
        friend bool operator<(const Departure& a, const Departure& b) {
            return a.time != b.time ? a.time > b.time : a.port > b.port;
        }
    };

    /// Every event begins with this.
    [[gnu::always_inline]] const Network& catch_up(Context& ctx) {
        const auto& network = ctx.config<Network>();
        if (monitor_.next_sample() <= ctx.now()) [[unlikely]] {
            take_samples(ctx, network);
        }
        while (next_departure_ <= ctx.now()) depart(ctx, network);
        return network;
    }

    [[gnu::noinline]] void take_samples(Context& ctx, const Network& network) {
        while (monitor_.next_sample() <= ctx.now()) {
            while (next_departure_ <= monitor_.next_sample()) depart(ctx, network);
            monitor_.sample(ctx, network, egress_.ports(), std::min(next_departure_, ctx.now()));
        }
    }

    [[gnu::always_inline]] static PortNumber route(const Context& ctx, const Packet& packet) {
        if (packet.is_pause_frame()) [[unlikely]] {
            return Routes::no_port;
        }
        return PortChoice(ctx.config<Network>(), ctx.self(), packet, ctx.now()).by_hash();
    }

    [[gnu::noinline]] void forward_adaptively(Context& ctx, const Network& network, P packet) {
        const PortChoice::Decision decision =
            PortChoice(network, ctx.self(), packet, ctx.now()).by_queues(egress_.ports());
        if (decision.is_detour) {
            packet.service = (packet.service + 1U) & low_bits<8>;
            ++detours_;
        }
        forward(ctx, network, decision.port, packet);
    }

    [[gnu::always_inline]] void forward(Context& ctx, const Network& network, PortNumber port,
                                        const P& packet) {
        if (port == Routes::no_port) [[unlikely]] {
            return egress_.drop(packet);
        }
        if (egress_.is_clear(port, packet.priority, ctx.now()) &&
            buffer_.lets_through(network.switching, packet))
            return send(ctx, network, port, packet, ctx.now());
        if (!buffer_.admit(network.switching, packet)) [[unlikely]] {
            return egress_.drop(packet);
        }
        enqueue(network, port, packet.priority, packet, ctx.now());
        if (buffer_.starts_pause(network.switching, packet)) [[unlikely]] {
            send_frame(ctx, network, PacketKind::pause, packet, ctx.now());
        }
    }

    [[gnu::always_inline]] void enqueue(const Network& network, PortNumber port, std::uint32_t queue,
                                        const P& packet, Time now) {
        lengths_.note(network.outputs, port, egress_.ports()[port].queued_bytes, now);
        egress_.push(port, queue, packet, now);
        schedule(port);
    }

    /// Has the port depart when it is next free, if it has anything to send.
    void schedule(PortNumber port) {
        const PortState& state = egress_.ports()[port];
        if (is_scheduled_[port] != 0 || state.sendable() == 0) return;
        is_scheduled_[port] = 1;
        departures_.push_back({state.free_at, port});
        std::push_heap(departures_.begin(), departures_.end());
        next_departure_ = departures_.front().time;
    }

    /// Works off the earliest departure. Its port may have been paused or have failed since.
    void depart(Context& ctx, const Network& network) {
        const Time time = next_departure_;
        const auto port = static_cast<PortNumber>(departures_.front().port);
        std::pop_heap(departures_.begin(), departures_.end());
        departures_.pop_back();
        next_departure_ = departures_.empty() ? forever : departures_.front().time;
        is_scheduled_[port] = 0;
        if (egress_.ports()[port].sendable() == 0) return;

        lengths_.note(network.outputs, port, egress_.ports()[port].queued_bytes, time);
        P packet = egress_.pop(port, egress_.choose_queue(port));
        if (packet.kind == PacketKind::data && is_to_be_marked(ctx, network, port, packet.priority)) {
            packet.is_marked = 1;
            ++marks_;
        }
        send(ctx, network, port, packet, time);
        release(ctx, network, packet, time);
        schedule(port);
    }

    /// By the bytes that the packet leaves behind in its queue.
    bool is_to_be_marked(Context& ctx, const Network& network, PortNumber port,
                         std::uint32_t priority) const {
        const auto& [least, most, chance] = network.switching.ports[egress_.link_index(port)].marking;
        const double bytes = egress_.bytes_in(port, priority);
        if (bytes <= least) return false;
        return bytes > most || ctx.random().chance(chance * (bytes - least) / (most - least));
    }

    [[gnu::always_inline]] void send(Context& ctx, const Network& network, PortNumber port, P packet,
                                     Time time) {
        if constexpr (HasStamps<P>) {
            if (packet.kind == PacketKind::data) stamp(network, port, packet, time);
        }
        egress_.transmit(ctx, network, port, packet, time);
    }

    /// A packet that a failure has sent a longer way may have no room left.
    void stamp(const Network& network, PortNumber port, P& packet, Time time) const {
        std::size_t used = 0;
        for (const Stamp& stamp : packet.stamps) used += stamp.link != 0;
        if (used == packet.stamps.size()) return;
        const PortState& state = egress_.ports()[port];
        const std::uint32_t scale = network.transport.telemetry_scale;
        packet.stamps[used] = {(egress_.link_index(port) + 1) & low_bits<link_bits>,
                               (state.sent_bytes / Stamp::sent_unit / scale) & low_bits<64 - link_bits>,
                               static_cast<std::uint32_t>(static_cast<std::int64_t>(time)),
                               state.queued_bytes / Stamp::queued_unit / scale};
    }

    void release(Context& ctx, const Network& network, const Packet& packet, Time time) {
        if (!packet.is_pause_frame() && buffer_.release(network.switching, packet)) [[unlikely]] {
            send_frame(ctx, network, PacketKind::resume, packet, time);
        }
    }

    /// To the neighbour that has sent `cause`, for its priority.
    [[gnu::noinline]] void send_frame(Context& ctx, const Network& network, PacketKind kind,
                                      const Packet& cause, Time time) {
        if (network.is_cut(ctx.self(), cause.port, time)) return;
        P frame{};
        frame.kind = kind;
        frame.priority = cause.priority;
        frame.bytes = least_frame_bytes;
        enqueue(network, cause.port, control_queue, frame, time);
    }

    /// Names the links that are paused here because of packets in this paused queue.
    void submit_waits(Report& report, const Network& network, PortNumber port, std::uint32_t priority) const {
        std::set<PortNumber> inlets;
        egress_.for_each_in(port, priority, [&](const Packet& packet) {
            if (buffer_.has_paused(packet)) inlets.insert(packet.port);
        });
        for (const PortNumber inlet : inlets) {
            const Link& back = network.topology.links_of(report.self())[inlet];
            const std::uint32_t link = network.topology.first_link(back.peer) + back.peer_port;
            report.submit(Trouble{Trouble::Kind::waiting_link, link, egress_.link_index(port), priority});
        }
    }

    /// The time at the top of `departures_`, or infinity.
    Time next_departure_ = forever;
    Egress<P> egress_;
    SharedBuffer buffer_;
    /// A heap, with at most one for each port.
    std::vector<Departure> departures_;
    std::vector<std::uint8_t> is_scheduled_;
    std::uint64_t marks_ = 0;
    std::uint64_t detours_ = 0;
    Monitor monitor_;
    QueueLengths lengths_;
};

}  // namespace lazywarp::fabric
