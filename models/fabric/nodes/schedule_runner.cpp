#include "models/fabric/nodes/schedule_runner.hpp"

#include "models/fabric/nodes/events.hpp"

namespace lazywarp::fabric {

const Program& ScheduleRunner::program(const Context& ctx) const {
    return ctx.config<Network>().traffic.workload()->program_of(rank_);
}

void ScheduleRunner::start(Context& ctx, Flows& flows, std::uint32_t rank) {
    rank_ = rank;
    const Program& own = program(ctx);
    outstanding_ = own.operations.size() + own.incoming_messages();
    for (std::uint32_t index = 0; index < own.operations.size(); ++index) {
        if (own.operations[index].prerequisites == 0) make_ready(own.operations[index], index);
    }
    run_ready(ctx, flows);
}

void ScheduleRunner::take_message(Context& ctx, Flows& flows, NodeId source, std::uint32_t serial) {
    const std::uint32_t source_rank = ctx.config<Network>().traffic.workload()->part_in(0, source).rank;
    const auto after = std::ranges::upper_bound(
        program(ctx).channels, std::pair(source_rank, serial), {},
        [](const Channel& channel) { return std::pair(channel.source, channel.first_serial); });
    arrive(ctx, *std::prev(after), serial);
    run_ready(ctx, flows);
}

void ScheduleRunner::end_send(Context& ctx, Flows& flows, std::uint64_t flow_key) {
    end(ctx, sends_.at(flow_key));
    sends_.erase(flow_key);
    run_ready(ctx, flows);
}

void ScheduleRunner::end_calc(Context& ctx, Flows& flows, std::uint32_t operation) {
    busy_cpus_.erase(program(ctx).operations[operation].cpu);
    end(ctx, operation);
    run_ready(ctx, flows);
}

void ScheduleRunner::make_ready(const Operation& operation, std::uint32_t index) {
    ready_.insert({operation.cpu, operation.kind == Operation::Kind::calc ? 1U : 0U, index});
}

void ScheduleRunner::release(Context& ctx, const std::vector<std::uint32_t>& followers) {
    for (const std::uint32_t index : followers) {
        const Operation& follower = program(ctx).operations[index];
        ++met_[index];
        if (met_[index] < follower.prerequisites) continue;
        met_.erase(index);
        make_ready(follower, index);
    }
}

std::optional<std::uint32_t> ScheduleRunner::take_ready() {
    constexpr std::uint32_t beyond_all_operations = ~std::uint32_t{0};
    auto next = ready_.begin();
    while (next != ready_.end() && busy_cpus_.contains(next->cpu))
        next = ready_.upper_bound({next->cpu, next->is_calc, beyond_all_operations});
    if (next == ready_.end()) return std::nullopt;
    const std::uint32_t index = next->operation;
    ready_.erase(next);
    return index;
}

void ScheduleRunner::run_ready(Context& ctx, Flows& flows) {
    while (const std::optional<std::uint32_t> index = take_ready()) {
        const Operation& operation = program(ctx).operations[*index];
        release(ctx, operation.after_start);
        if (operation.kind == Operation::Kind::send) {
            send(ctx, flows, *index);
        } else if (operation.kind == Operation::Kind::receive) {
            post(ctx, *index);
        } else {
            busy_cpus_.insert(operation.cpu);
            ctx.send(ctx.self(), static_cast<Time>(operation.amount), CalcEnd{*index});
        }
    }
}

void ScheduleRunner::send(Context& ctx, Flows& flows, std::uint32_t index) {
    const auto& network = ctx.config<Network>();
    const Operation& operation = program(ctx).operations[index];
    const Channel& channel =
        network.traffic.workload()->program_of(operation.peer).channels[operation.channel];
    const std::pair channel_key(operation.peer, operation.channel);
    std::uint32_t& sent = sent_[channel_key];
    const std::uint32_t serial = channel.first_serial + sent;
    ++sent;
    if (sent == channel.messages) sent_.erase(channel_key);

    if (operation.peer == rank_) {
        arrive(ctx, channel, serial);
        return end(ctx, index);
    }
    const NodeId destination = network.topology.hosts()[operation.peer];
    sends_[Packet::key_of_flow(destination, serial)] = index;
    flows.start(ctx, network, {ctx.self(), destination, operation.flow_bytes(), ctx.now()}, serial);
}

void ScheduleRunner::post(Context& ctx, std::uint32_t index) {
    const Operation& receive = program(ctx).operations[index];
    if (unexpected_.take(receive.peer, receive.tag)) return end(ctx, index);
    posted_.add(receive.peer, receive.tag, index);
}

// A short flow may overtake a long one, but MPI's messages may not. So each waits for those before it in its
// channel.
void ScheduleRunner::arrive(Context& ctx, const Channel& channel, std::uint32_t serial) {
    const std::uint64_t number = channel.first_number + (serial - channel.first_serial);
    if (!arrived_.insert(number)) return;
    --outstanding_;
    last_work_ = ctx.now();
    const std::uint64_t gap =
        std::min(arrived_.first_missing_from(channel.first_number), channel.end_number());
    for (std::uint64_t next = number; next < gap; ++next) {
        if (const auto receive = posted_.take(channel.source, channel.tag)) {
            end(ctx, receive->operation);
        } else {
            unexpected_.add(channel.source, channel.tag);
        }
    }
}

void ScheduleRunner::end(Context& ctx, std::uint32_t index) {
    const Operation& operation = program(ctx).operations[index];
    --outstanding_;
    if (operation.kind != Operation::Kind::send) last_work_ = ctx.now();
    release(ctx, operation.after_end);
}

bool ScheduleRunner::may_still_match(const Program& own, const MatchQueue::Entry& receive) const {
    return std::ranges::any_of(own.channels, [&](const Channel& channel) {
        return agree(channel.source, receive.source) && agree(channel.tag, receive.tag) &&
               arrived_.first_missing_from(channel.first_number) < channel.end_number();
    });
}

RankAtEnd ScheduleRunner::state_at_end(const Workload& workload, const Flows& flows) const {
    RankAtEnd state{.rank = rank_,
                    .waiting_receives = static_cast<std::uint32_t>(posted_.entries().size()),
                    .unreceived_messages = static_cast<std::uint32_t>(unexpected_.entries().size()),
                    .is_busy = !busy_cpus_.empty() || flows.has_any_under_way()};
    for (const MatchQueue::Entry& receive : posted_.entries()) {
        state.receive = std::min(state.receive, receive.operation);
        if (may_still_match(workload.program_of(rank_), receive)) continue;
        state.receive = receive.operation;
        state.has_no_send = true;
        break;
    }
    return state;
}

}  // namespace lazywarp::fabric
