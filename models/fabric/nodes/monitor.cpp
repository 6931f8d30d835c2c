#include "models/fabric/nodes/monitor.hpp"

#include <fmt/format.h>

#include <cmath>

namespace lazywarp::fabric {

void Monitor::record_sample(Scope& scope, const Network& network, PortNumber port, const PortState& state,
                            Time time) const {
    const std::uint64_t bytes = state.sent_bytes - totals_[port].sampled_bytes;
    if (!scope.is_traced() || (bytes == 0 && state.peak_bytes == 0)) return;
    const Link& link = network.topology.links_of(scope.self())[port];
    scope.record("samples", {{"time", time},
                             {"node", scope.self()},
                             {"port", public_number(port)},
                             {"peer", link.peer},
                             {"use", static_cast<double>(bytes) * link.time_for_a_byte /
                                         network.outputs.sample_interval},
                             {"queue_bytes", state.queued_bytes},
                             {"peak_bytes", state.peak_bytes}});
}

void Monitor::sample(Context& ctx, const Network& network, std::span<PortState> ports, Time quiet_until) {
    const Time interval = network.outputs.sample_interval;
    const Time ended = next_sample_;
    next_sample_ = std::max(std::ceil(quiet_until / interval), std::round(ended / interval) + 1) * interval;
    for (PortNumber port = 0; port < ports.size(); ++port) {
        PortState& state = ports[port];
        PortTotals& totals = totals_[port];
        record_sample(ctx, network, port, state, ended);
        totals.sampled_bytes = state.sent_bytes;
        totals.peak_bytes = std::max<std::uint64_t>(totals.peak_bytes, state.peak_bytes);
        state.peak_bytes = state.queued_bytes;
        // A paused queue stands through the quiet intervals.
        if (state.queued_bytes == 0 || !ctx.is_traced()) continue;
        for (Time time = ended + interval; time < next_sample_ - interval / 2; time += interval)
            record_sample(ctx, network, port, state, time);
    }
}

void Monitor::note_frame(Context& ctx, const Network& network, const Packet& frame, const PortState& port) {
    const int pauses = frame.kind == PacketKind::pause ? 1 : 0;
    PortTotals& totals = totals_[frame.port];
    if (pauses == 1) {
        ++totals.pauses;
        totals.paused_since = std::min(totals.paused_since, ctx.now());
    }
    if (port.paused == 0) end_pauses(frame.port, ctx.now());

    const PortNumber number = public_number(frame.port);
    if (network.outputs.pauses) {
        const int is_switch = network.topology.is_host(ctx.self()) ? 0 : 1;
        ctx.print(network.outputs.pauses,
                  fmt::format("{:.0f} {} {} {} {}", ctx.now(), ctx.self(), is_switch, number, pauses));
    }
    ctx.record("pauses", {{"time", ctx.now()},
                          {"node", ctx.self()},
                          {"port", number},
                          {"priority", static_cast<int>(frame.priority)},
                          {"paused", pauses}});
}

void Monitor::end_pauses(PortNumber port, Time now) {
    PortTotals& totals = totals_[port];
    totals.paused_for += std::max(now - totals.paused_since, 0.0);
    totals.paused_since = forever;
}

void Monitor::finish(Report& report, const Network& network, std::span<const PortState> ports,
                     const PacketCounts& counts, std::uint64_t queued_bytes) const {
    report.sum("link_crossings", static_cast<double>(counts.crossings));
    report.sum("drops", static_cast<double>(counts.drops));
    report.sum("bytes_dropped", static_cast<double>(counts.dropped_bytes));
    report.sum("bytes_queued", static_cast<double>(queued_bytes));
    std::uint64_t pauses = 0;
    std::uint64_t node_peak = 0;
    for (PortNumber port = 0; port < ports.size(); ++port) {
        const PortTotals& totals = totals_[port];
        const PortState& state = ports[port];
        const std::uint64_t peak = std::max<std::uint64_t>(totals.peak_bytes, state.peak_bytes);
        pauses += totals.pauses;
        node_peak = std::max(node_peak, peak);
        if (!report.is_traced()) continue;
        record_sample(report, network, port, state, next_sample_);
        const Link& link = network.topology.links_of(report.self())[port];
        report.record("links", {{"link", fmt::format("{} to {}", report.self(), link.peer)},
                                {"node", report.self()},
                                {"port", public_number(port)},
                                {"peer", link.peer},
                                {"rate", link.rate},
                                {"bytes", state.sent_bytes},
                                {"busy_time", static_cast<double>(state.sent_bytes) * link.time_for_a_byte},
                                {"peak_bytes", peak},
                                {"pauses", totals.pauses},
                                {"paused_time",
                                 totals.paused_for + std::max(report.now() - totals.paused_since, 0.0)}});
    }
    report.sum("pauses", static_cast<double>(pauses));
    report.maximum("peak_queue", static_cast<double>(node_peak));
}

void add_plots(Model& model) {
    using enum Plot::Style;
    model.add_plot({"Slowdown against size", "flows", "bytes", "slowdown", spread, true, true});
    model.add_plot({"Hottest links", "links", "link", "busy_time", largest});
    model.add_plot({"Longest queues", "links", "link", "peak_bytes", largest});
    model.add_plot({"Longest queue over time", "samples", "time", "peak_bytes", peak});
    model.add_plot({"Use of the links that carry anything", "samples", "time", "use", spread});
    model.add_plot({"Pauses over time", "pauses", "time", "paused", total});
}

}  // namespace lazywarp::fabric
