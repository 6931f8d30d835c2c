#pragma once

#include "models/fabric/nodes/flows.hpp"
#include "models/fabric/nodes/match_queue.hpp"
#include "models/fabric/nodes/number_runs.hpp"

namespace lazywarp::fabric {

/// Runs one rank's program of a GOAL schedule. It keeps nothing for an operation that has ended, or that no
/// dependency has reached yet.
class ScheduleRunner {
public:
    void start(Context& ctx, Flows& flows, std::uint32_t rank);
    /// A repeat is ignored.
    void take_message(Context& ctx, Flows& flows, NodeId source, std::uint32_t serial);
    /// When all of a flow has been acknowledged.
    void end_send(Context& ctx, Flows& flows, std::uint64_t flow_key);
    void end_calc(Context& ctx, Flows& flows, std::uint32_t operation);

    /// Whether all operations have ended, and all messages to this rank have come.
    bool is_done() const { return outstanding_ == 0; }
    /// When the last message came or the last receive or calculation ended. An acknowledgement is no work.
    Time last_work() const { return last_work_; }
    RankAtEnd state_at_end(const Workload& workload, const Flows& flows) const;

    LW_MEMBERS(rank_, outstanding_, last_work_, met_, ready_, busy_cpus_, sent_, sends_, arrived_, posted_,
               unexpected_)

private:
    /// An operation that waits only for its cpu. Sends and receives take none of its time, so they go first.
    struct Ready {
        std::uint32_t cpu = 0;
        std::uint32_t is_calc = 0;
        std::uint32_t operation = 0;

        friend bool operator<(const Ready& a, const Ready& b) {
            return std::tie(a.is_calc, a.cpu, a.operation) < std::tie(b.is_calc, b.cpu, b.operation);
        }
    };

    const Program& program(const Context& ctx) const;
    void make_ready(const Operation& operation, std::uint32_t index);
    void release(Context& ctx, const std::vector<std::uint32_t>& followers);
    std::optional<std::uint32_t> take_ready();
    void run_ready(Context& ctx, Flows& flows);
    void send(Context& ctx, Flows& flows, std::uint32_t index);
    void post(Context& ctx, std::uint32_t index);
    void arrive(Context& ctx, const Channel& channel, std::uint32_t serial);
    void end(Context& ctx, std::uint32_t index);
    bool may_still_match(const Program& own, const MatchQueue::Entry& receive) const;

    std::uint32_t rank_ = 0;
    /// Operations and incoming messages.
    std::uint64_t outstanding_ = 0;
    Time last_work_ = 0;

    /// By operation, how many of its prerequisites are met, if some are and some are not.
    std::map<std::uint32_t, std::uint32_t> met_;
    std::set<Ready> ready_;
    std::set<std::uint32_t> busy_cpus_;

    /// By peer and channel, how many messages have been sent, if some have and some have not.
    std::map<std::pair<std::uint64_t, std::uint32_t>, std::uint32_t> sent_;
    /// By `Sender::key`, the operations whose flows are under way.
    std::map<std::uint64_t, std::uint32_t> sends_;

    /// The numbers of the messages that have come.
    NumberRuns arrived_;
    MatchQueue posted_;
    MatchQueue unexpected_;
};

}  // namespace lazywarp::fabric
