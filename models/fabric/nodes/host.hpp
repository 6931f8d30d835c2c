#pragma once

#include "models/fabric/nodes/flows.hpp"
#include "models/fabric/nodes/host_jobs.hpp"
#include "models/fabric/nodes/monitor.hpp"
#include "models/fabric/nodes/receiver.hpp"

namespace lazywarp::fabric {

/// A host with RoCE adapters. Its ports queue only acknowledgements, which go before data. A data packet is
/// made as it leaves.
template <class P>
class Host {
public:
    Host(const Network& network, NodeId node)
        : egress_(network, node), flows_(network, node), monitor_(network, node) {
        if (network.traffic.workload() != nullptr) jobs_ = HostJobs{};
    }

    void start(Context& ctx) const {
        const auto& network = ctx.config<Network>();
        if (ctx.self() == network.topology.hosts().front()) ctx.print(network.description);
        // Any failure may change the port by which a flow leaves.
        for (const Time time : network.changes.failure_times()) ctx.send_at(ctx.self(), time, LinkFailure{});
        flows_.await_next(ctx);
        if (jobs_) HostJobs::await_starts(ctx);
    }

    void on(Context& ctx, const P& packet) {
        const Network& network = catch_up(ctx);
        if (network.is_cut(ctx.self(), packet.port, ctx.now())) [[unlikely]] {
            egress_.drop(packet);
        } else if (packet.is_pause_frame()) [[unlikely]] {
            egress_.obey(packet, ctx.now());
            monitor_.note_frame(ctx, network, packet, egress_.ports()[packet.port]);
        } else if (packet.kind == PacketKind::data) {
            take_data(ctx, network, packet);
        } else {
            take_ack(ctx, network, packet);
        }
        go_on(ctx);
    }

    void on(Context& ctx, Wake wake) {
        if (!egress_.is_woken(ctx, wake)) return;
        catch_up(ctx);
        go_on(ctx);
    }

    void on(Context& ctx, FlowStart /*start*/) {
        flows_.start_next(ctx, catch_up(ctx));
        go_on(ctx);
    }

    void on(Context& ctx, const StartFlow& flow) {
        flows_.start_from_outside(ctx, catch_up(ctx), flow);
        go_on(ctx);
    }

    void on(Context& ctx, JobStart job) {
        catch_up(ctx);
        jobs_->start(ctx, flows_, job);
        go_on(ctx);
    }

    void on(Context& ctx, CalcEnd calc) {
        catch_up(ctx);
        jobs_->end_calc(ctx, flows_, calc);
        go_on(ctx);
    }

    void on(Context& /*ctx*/, const PartDone& notice) { jobs_->take_notice(notice); }

    void on(Context& ctx, TimeoutCheck /*check*/) {
        flows_.on_timeout_check(ctx, catch_up(ctx));
        go_on(ctx);
    }

    void on(Context& ctx, LinkFailure /*failure*/) {
        const Network& network = catch_up(ctx);
        for (PortNumber port = 0; port < egress_.ports().size(); ++port) {
            if (!network.is_cut(ctx.self(), port, ctx.now())) continue;
            monitor_.end_pauses(port, ctx.now());
            egress_.abandon(port, [](const Packet& /*dropped*/) {});
        }
        flows_.on_failure(ctx, network);
        go_on(ctx);
    }

    void finish(Report& report) const {
        const auto& network = report.config<Network>();
        report.sum("hosts", 1);
        report.sum("bytes_sent", static_cast<double>(sent_bytes_));
        report.sum("bytes_received", static_cast<double>(received_bytes_));
        flows_.finish(report, network);
        if (jobs_) jobs_->finish(report, flows_);
        monitor_.finish(report, network, egress_.ports(), egress_.counts(), egress_.queued_bytes());
        if (report.self() == network.topology.hosts().front()) report_shape(report, network);
    }

    void prefetch(Prefetch cache) const {
        flows_.prefetch(cache);
        if (cache.is_second()) return;
        egress_.prefetch(cache);
        receivers_.prefetch(cache);
    }

    LW_MEMBERS(next_departure_, sent_bytes_, received_bytes_, egress_, flows_, receivers_, monitor_, jobs_)

private:
    /// Every event that touches the ports or the flows begins with this.
    const Network& catch_up(Context& ctx) {
        const auto& network = ctx.config<Network>();
        while (monitor_.next_sample() <= ctx.now()) {
            depart_until(ctx, network, monitor_.next_sample());
            monitor_.sample(ctx, network, egress_.ports(), std::min(next_departure_, ctx.now()));
        }
        depart_until(ctx, network, ctx.now());
        return network;
    }

    /// And it ends with this. It may have let a flow send, but not before now.
    void go_on(Context& ctx) {
        next_departure_ = forever;
        for (PortNumber port = 0; port < egress_.ports().size(); ++port) {
            PortState& state = egress_.ports()[port];
            state.free_at = std::max(state.free_at, ctx.now());
            next_departure_ = std::min(next_departure_, departure_at(port));
        }
        egress_.wake_for(ctx, next_departure_);
    }

    Time departure_at(PortNumber port) const {
        const PortState& state = egress_.ports()[port];
        if (state.sendable() != 0) return state.free_at;
        return std::max(state.free_at, flows_.next_turn(port, state.paused).time);
    }

    // The ports of a host do not affect each other, so each is worked off alone.
    void depart_until(Context& ctx, const Network& network, Time end) {
        if (next_departure_ > end) return;
        next_departure_ = forever;
        for (PortNumber port = 0; port < egress_.ports().size(); ++port) {
            Time time = departure_at(port);
            for (; time <= end; time = departure_at(port)) depart(ctx, network, port, time);
            next_departure_ = std::min(next_departure_, time);
        }
    }

    void depart(Context& ctx, const Network& network, PortNumber port, Time time) {
        const PortState& state = egress_.ports()[port];
        if (state.sendable() != 0)
            return egress_.transmit(ctx, network, port, egress_.pop(port, egress_.choose_queue(port)), time);
        P packet{};
        static_cast<Packet&>(packet) =
            flows_.take_turn(ctx, network, flows_.next_turn(port, state.paused), time);
        sent_bytes_ += packet.bytes;
        egress_.transmit(ctx, network, port, packet, time);
    }

    void take_data(Context& ctx, const Network& network, const P& data) {
        received_bytes_ += data.bytes;
        const Receipt receipt = receivers_.receive(network, data, ctx.now());
        if (receipt.answer) acknowledge(ctx, network, data, *receipt.answer);
        if (receipt.completes_flow && jobs_) jobs_->take_message(ctx, flows_, data);
    }

    void acknowledge(Context& ctx, const Network& network, const P& data, const Packet& answer) {
        // It takes the data's stamps back to the sender.
        P ack = data;
        static_cast<Packet&>(ack) = answer;
        sent_bytes_ += ack.bytes;
        const PortNumber port = network.port_for(ack, ctx.now());
        if (port == Routes::no_port) return egress_.drop(ack);
        const std::uint32_t queue =
            network.transport.acks_ignore_pauses ? control_queue : static_cast<std::uint32_t>(ack.priority);
        if (egress_.is_clear(port, queue, ctx.now()))
            return egress_.transmit(ctx, network, port, ack, ctx.now());
        egress_.push(port, queue, ack, ctx.now());
    }

    void take_ack(Context& ctx, const Network& network, const P& ack) {
        received_bytes_ += ack.bytes;
        bool completes_flow = false;
        if constexpr (HasStamps<P>) {
            std::array<Hop, std::tuple_size_v<decltype(ack.stamps)>> hops;
            std::size_t count = 0;
            for (; count < hops.size() && ack.stamps[count].link != 0; ++count)
                hops[count] = hop_of(network, ack.stamps[count], ctx.now());
            completes_flow = flows_.take_ack(ctx, network, ack, {hops.data(), count});
        } else {
            completes_flow = flows_.take_ack(ctx, network, ack, {});
        }
        if (completes_flow && jobs_) jobs_->end_send(ctx, flows_, ack);
    }

    static Hop hop_of(const Network& network, const Stamp& stamp, Time now) {
        const auto whole_now = static_cast<std::int64_t>(now);
        const std::uint32_t age = static_cast<std::uint32_t>(whole_now) - stamp.time;
        const auto time = static_cast<Time>(whole_now - age);
        const auto link = static_cast<std::uint32_t>(stamp.link - 1U);
        const double scale = network.transport.telemetry_scale;
        return {link, network.changes.rate_of(network.topology, link, time), time,
                scale * Stamp::sent_unit * static_cast<double>(stamp.sent_units),
                scale * Stamp::queued_unit * stamp.queued_units};
    }

    static void report_shape(Report& report, const Network& network) {
        report.sum("links", static_cast<double>(network.topology.cables()));
        report.sum("longest_path", static_cast<double>(network.longest_path));
        report.sum("bisection", network.bisection);
        // So that a network without switches has these results too.
        report.sum("switches", 0);
        report.sum("marks", 0);
        report.sum("detours", 0);
    }

    Time next_departure_ = forever;
    // On the wire, with acknowledgements.
    std::uint64_t sent_bytes_ = 0;
    std::uint64_t received_bytes_ = 0;
    Egress<P> egress_;
    Flows flows_;
    Receivers receivers_;
    Monitor monitor_;
    /// Empty without a workload, so that it costs other runs next to nothing to save.
    std::optional<HostJobs> jobs_;
};

}  // namespace lazywarp::fabric
