#include "models/fabric/nodes/flows.hpp"

#include <fmt/format.h>

#include <cmath>

#include "models/fabric/nodes/events.hpp"
#include "models/fabric/nodes/host_jobs.hpp"
#include "models/fabric/nodes/slow_flows.hpp"

namespace lazywarp::fabric {
namespace {

struct SizeClass {
    /// Its flows are smaller than this.
    std::uint64_t limit;
    const char* fct;
    const char* slowdown;
};
constexpr std::array<SizeClass, 3> size_classes{{{100'000, "fct_small", "slowdown_small"},
                                                 {1'000'000, "fct_medium", "slowdown_medium"},
                                                 {~std::uint64_t{0}, "fct_large", "slowdown_large"}}};

/// What the flow would take alone, in whole nanoseconds: a round trip, and its bytes and plain headers at the
/// rate of its slowest link.
Time time_alone(const Network& network, const FlowOrder& order) {
    const IdlePath path = network.idle_path(order);
    const std::uint64_t packets = (order.bytes + network.transport.payload - 1) / network.transport.payload;
    return path.rtt +
           std::floor(8 * static_cast<double>(order.bytes + packets * data_header_bytes) / path.rate);
}

double slowdown_of(Time fct, Time alone) { return std::max(fct / alone, 1.0); }

/// `fct` is NaN for a flow that has not finished.
void record_flow(Scope& scope, const Network& network, const FlowOrder& order,
                 Time fct = std::numeric_limits<Time>::quiet_NaN()) {
    if (!scope.is_traced()) return;
    const Time alone = time_alone(network, order);
    scope.record("flows", {{"source", order.source},
                           {"destination", order.destination},
                           {"priority", order.priority},
                           {"port", order.service},
                           {"bytes", order.bytes},
                           {"start", order.start},
                           {"fct", fct},
                           {"alone", alone},
                           {"slowdown", std::isnan(fct) ? fct : slowdown_of(fct, alone)}});
}

}  // namespace

Flows::Flows(const Network& network, NodeId host)
    : turns_(network.topology.links_of(host).size()), cursor_(Traffic::cursor_for(host, network.seed)) {
    next_order_ = network.traffic.next(network.topology, host, cursor_).value_or(FlowOrder{});
}

void Flows::await_next(Context& ctx) const {
    if (next_order_.bytes > 0) ctx.send_at(ctx.self(), next_order_.start, FlowStart{});
}

void Flows::start_next(Context& ctx, const Network& network) {
    while (next_order_.bytes > 0 && next_order_.start <= ctx.now()) {
        std::uint32_t& serial = serials_[next_order_.destination];
        start(ctx, network, next_order_, serial);
        ++serial;
        next_order_ = network.traffic.next(network.topology, ctx.self(), cursor_).value_or(FlowOrder{});
    }
    await_next(ctx);
}

void Flows::start_from_outside(Context& ctx, const Network& network, const StartFlow& flow) {
    const Topology& topology = network.topology;
    if (network.traffic.workload() != nullptr)
        throw Error("a flow from outside cannot join collectives or a schedule");
    if (flow.bytes == 0) throw Error("a flow needs at least one byte");
    const NodeId destination = flow.destination;
    if (destination >= topology.nodes() || !topology.is_host(destination) || destination == ctx.self())
        throw Error(fmt::format("the flow's destination {} is not another host", destination));
    if (!network.first_routes.idle_path(topology, ctx.self(), destination, network.transport.payload))
        throw Error(fmt::format("no path leads to host {}", destination));

    const std::uint32_t serial = serials_[destination]++;
    tags_[Packet::key_of_flow(destination, serial)] = flow.tag;
    ++counts_.from_outside;
    start(ctx, network, {ctx.self(), destination, flow.bytes, ctx.now()}, serial);
}

void Flows::start(Context& ctx, const Network& network, const FlowOrder& order, std::uint32_t serial) {
    if (free_slots_.empty()) {
        free_slots_.push_back(senders_.size());
        senders_.emplace_back();
    }
    const std::size_t slot = free_slots_.back();
    free_slots_.pop_back();
    Sender& sender = senders_[slot];
    sender = Sender(network, order, serial);
    if (!slots_.emplace(sender.key(), slot).second) {
        throw Error(fmt::format("a flow to host {} is still under way after {} later ones have started",
                                order.destination, 1U << Packet::serial_bits));
    }
    ++counts_.started;
    route(ctx, network, slot);
}

void Flows::route(Context& ctx, const Network& network, std::size_t slot) {
    Sender& sender = senders_[slot];
    turns_.remove(sender.port(), sender.order().priority, slot);
    if (sender.route(network, ctx.now())) return update_turn(network, slot);
    ++counts_.unreachable;
    give_up(ctx, network, slot);
}

void Flows::update_turn(const Network& network, std::size_t slot) {
    const Sender& sender = senders_[slot];
    if (sender.can_send(network.transport)) {
        turns_.set(sender.port(), sender.order().priority, {sender.ready_at(), slot});
    } else {
        turns_.remove(sender.port(), sender.order().priority, slot);
    }
}

Packet Flows::take_turn(Context& ctx, const Network& network, const Turns::Turn& turn, Time when) {
    Sender& sender = senders_[turn.slot];
    if (sender.is_resending()) ++counts_.retransmissions;
    const Packet packet = sender.next_packet(network, when);
    update_turn(network, turn.slot);
    const Time timeout = network.transport.retransmission_timeout;
    if (timeout < forever && ctx.now() + timeout < timeout_check_.deadline())
        timeout_check_.set(ctx, ctx.now() + timeout, TimeoutCheck{});
    return packet;
}

bool Flows::take_ack(Context& ctx, const Network& network, const Packet& ack, std::span<const Hop> hops) {
    constexpr std::uint64_t bytes_for_a_count = 256 << 10;
    const auto found = slots_.find(ack.flow_key());
    if (found == slots_.end()) return false;
    const std::size_t slot = found->second;
    Sender& sender = senders_[slot];
    const std::uint64_t delivered_before = sender.delivered_bytes();
    sender.take_ack(network, ack, ctx.now(), hops);
    counts_.uncounted_bytes += sender.delivered_bytes() - delivered_before;
    if (counts_.uncounted_bytes >= bytes_for_a_count || sender.is_finished()) {
        ctx.count("bytes_delivered", static_cast<double>(counts_.uncounted_bytes));
        counts_.uncounted_bytes = 0;
    }
    if (sender.is_finished()) {
        complete(ctx, network, slot);
        return true;
    }
    update_turn(network, slot);
    return false;
}

void Flows::complete(Context& ctx, const Network& network, std::size_t slot) {
    const Sender& sender = senders_[slot];
    const FlowOrder& order = sender.order();
    const Time fct = ctx.now() - order.start;
    const Time alone = time_alone(network, order);
    const SizeClass& size_class = *std::ranges::upper_bound(size_classes, order.bytes, {}, &SizeClass::limit);
    for (const char* name : {"fct", size_class.fct}) ctx.tally(name, fct);
    for (const char* name : {"slowdown", size_class.slowdown}) ctx.tally(name, slowdown_of(fct, alone));
    ctx.count("flows_finished");
    counts_.last_finish = ctx.now();

    if (network.outputs.completions) {
        ctx.print(network.outputs.completions,
                  fmt::format("{:08x} {:08x} {} {} {} {:.0f} {:.0f} {:.0f}", address_of(order.source),
                              address_of(order.destination), source_port_of(sender.serial()), order.service,
                              order.bytes, order.start, fct, alone));
    }
    record_flow(ctx, network, order, fct);
    record_if_slow(ctx, network, sender.header(), fct, alone);
    remove(ctx, slot);
}

void Flows::give_up(Context& ctx, const Network& network, std::size_t slot) {
    record_flow(ctx, network, senders_[slot].order());
    remove(ctx, slot);
}

void Flows::remove(Context& ctx, std::size_t slot) {
    Sender& sender = senders_[slot];
    if (const auto tag = tags_.extract(sender.key())) {
        const FlowOrder& order = sender.order();
        ctx.submit(FlowEnd{order.source, order.destination, tag.mapped(), order.start, ctx.now(),
                           sender.is_finished()});
    }
    turns_.remove(sender.port(), sender.order().priority, slot);
    slots_.erase(sender.key());
    sender = {};
    free_slots_.push_back(slot);
    if (!slots_.empty()) return;
    senders_.clear();
    free_slots_.clear();
    timeout_check_.cancel();
}

std::vector<std::size_t> Flows::slots_in_use() const {
    std::vector<std::size_t> slots;
    slots.reserve(slots_.size());
    for (const auto& [key, slot] : slots_) slots.push_back(slot);
    return slots;
}

// One timer serves all flows. Each check looks at all of them, so checks keep a distance.
void Flows::on_timeout_check(Context& ctx, const Network& network) {
    constexpr double most_checks_in_a_timeout = 8;
    if (!timeout_check_.expires(ctx, TimeoutCheck{})) return;
    const Transport& transport = network.transport;
    Time earliest = forever;
    for (const std::size_t slot : slots_in_use()) {
        Sender& sender = senders_[slot];
        if (const Time deadline = sender.deadline(transport); deadline > ctx.now()) {
            earliest = std::min(earliest, deadline);
        } else if (sender.time_out(transport)) {
            update_turn(network, slot);
        } else {
            ++counts_.timed_out;
            give_up(ctx, network, slot);
        }
    }
    const Time soonest = ctx.now() + transport.retransmission_timeout / most_checks_in_a_timeout;
    timeout_check_.set(ctx, std::max(earliest, soonest), TimeoutCheck{});
}

void Flows::on_failure(Context& ctx, const Network& network) {
    for (const std::size_t slot : slots_in_use()) route(ctx, network, slot);
}

void Flows::finish(Report& report, const Network& network) const {
    for (const auto& [key, slot] : slots_) record_flow(report, network, senders_[slot].order());
    const std::span<const FlowOrder> listed = network.traffic.listed_for(report.self());
    const std::span<const FlowOrder> waiting =
        listed.subspan(std::min<std::size_t>(counts_.started - counts_.from_outside, listed.size()));
    for (const FlowOrder& order : waiting) record_flow(report, network, order);
    const auto submit = [&](Trouble::Kind kind, std::uint64_t count) {
        if (count > 0) report.submit(Trouble{.kind = kind, .count = count});
    };
    submit(Trouble::Kind::not_started, waiting.size());
    submit(Trouble::Kind::under_way, slots_.size());
    submit(Trouble::Kind::timed_out, counts_.timed_out);
    submit(Trouble::Kind::unreachable, counts_.unreachable);

    report.sum("flows", static_cast<double>(counts_.started + waiting.size()));
    report.sum("retransmissions", static_cast<double>(counts_.retransmissions));
    report.sum("bytes_delivered", static_cast<double>(counts_.uncounted_bytes));
    report.maximum("last_finish", counts_.last_finish);
    // So that these results are there even if no flow has finished.
    report.sum("flows_finished", 0);
    for (const char* name : {"fct", "slowdown"}) {
        report.mean(name, Tally{});
        report.quantiles(name, Histogram{});
    }
}

void declare_flow_results(Model& model, const Network& network) {
    model.add_quantile("fct", 0.999);
    model.add_quantile("slowdown", 0.999);
    model.show_progress("flows_finished", "bytes_delivered", network.traffic.total_bytes(network.topology));
    if (network.traffic.workload() != nullptr) declare_jobs(model, network);
}

}  // namespace lazywarp::fabric
