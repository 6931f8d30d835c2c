#pragma once

#include "models/fabric/nodes/diagnosis.hpp"
#include "models/fabric/nodes/sender.hpp"
#include "models/fabric/nodes/turns.hpp"

namespace lazywarp::fabric {

/// The flows that one host sends, from their start to their report. It keeps only those under way.
class Flows {
public:
    Flows() = default;
    Flows(const Network& network, NodeId host);

    /// Sends the `FlowStart` of the next flow, if there is one.
    void await_next(Context& ctx) const;
    /// On that event.
    void start_next(Context& ctx, const Network& network);
    void start_from_outside(Context& ctx, const Network& network, const StartFlow& flow);
    /// Starts a flow now. `serial` tells it from the others to its destination.
    void start(Context& ctx, const Network& network, const FlowOrder& order, std::uint32_t serial);
    bool has_any_under_way() const { return !slots_.empty(); }

    Turns::Turn next_turn(PortNumber port, std::uint32_t paused) const {
        return turns_.earliest(port, paused);
    }
    /// The packet that leaves in that turn, at the time `when`.
    Packet take_turn(Context& ctx, const Network& network, const Turns::Turn& turn, Time when);
    /// True if it has completed a flow.
    bool take_ack(Context& ctx, const Network& network, const Packet& ack, std::span<const Hop> hops);

    void on_timeout_check(Context& ctx, const Network& network);
    void on_failure(Context& ctx, const Network& network);
    void finish(Report& report, const Network& network) const;

    void prefetch(Prefetch cache) const {
        // With more, an event touches too few of them.
        constexpr std::size_t most_senders = 4;
        if (senders_.size() > most_senders) return;
        turns_.prefetch(cache);
        if (cache.is_second()) {
            for (const Sender& sender : senders_) cache.load_elements(sender.scheme_state());
        } else {
            cache.load_elements(senders_);
            if (!slots_.empty()) cache.load(*slots_.begin());
        }
    }

    LW_MEMBERS(senders_, slots_, turns_, free_slots_, serials_, tags_, cursor_, next_order_, timeout_check_,
               counts_)

private:
    struct Counts {
        std::uint64_t started = 0;
        std::uint64_t from_outside = 0;
        std::uint64_t timed_out = 0;
        std::uint64_t unreachable = 0;
        std::uint64_t retransmissions = 0;
        /// Delivered, and not yet counted for the progress line.
        std::uint64_t uncounted_bytes = 0;
        Time last_finish = 0;
    };

    void route(Context& ctx, const Network& network, std::size_t slot);
    void update_turn(const Network& network, std::size_t slot);
    void complete(Context& ctx, const Network& network, std::size_t slot);
    void give_up(Context& ctx, const Network& network, std::size_t slot);
    void remove(Context& ctx, std::size_t slot);
    std::vector<std::size_t> slots_in_use() const;

    std::vector<Sender> senders_;
    /// By `Sender::key`.
    std::map<std::uint64_t, std::size_t> slots_;
    Turns turns_;
    std::vector<std::size_t> free_slots_;
    /// How many flows have gone to each destination. A workload has serials of its own.
    std::map<NodeId, std::uint32_t> serials_;
    /// By `Sender::key`, of the flows from outside.
    std::map<std::uint64_t, std::uint64_t> tags_;
    Traffic::Cursor cursor_;
    /// It has no bytes if there is none.
    FlowOrder next_order_;
    Timer timeout_check_;
    Counts counts_;
};

/// The quantiles beyond the usual three, the progress line, and what the jobs of a workload need.
void declare_flow_results(Model& model, const Network& network);

}  // namespace lazywarp::fabric
