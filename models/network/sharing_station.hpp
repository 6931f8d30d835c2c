#pragma once

#include "models/network/customers.hpp"

namespace lazywarp::models {

/// Processor sharing: all who are here are served at once, and none faster than by one server.
///
/// All get the same service, so the station keeps one total of that, and for each customer the total at which
/// it is done.
class SharingStation {
public:
    struct ServiceEnd {};

    static void start(Context& ctx);
    static void on(Context& ctx, Arrival /*arrival*/) { queueing::take_arrival(ctx, 0); }
    static void on(Context& ctx, ClassArrival arrival) {
        queueing::take_arrival(ctx, arrival.customer_class);
    }
    void on(Context& ctx, ServiceEnd end);
    void on(Context& ctx, WarmUpEnd end);
    void finish(Report& report) const;

    /// False if the station is full. Else it interrupts the process when that has had so much service.
    bool admit(ProcessContext& ctx, Time service);

    LW_MEMBERS(guests_, served_, served_until_, timer_, number_, busy_, waits_, wait_quantiles_, ended_,
               lost_)

private:
    struct Guest {
        double done_at;
        /// When it would leave if it had a server to itself.
        Time earliest_end;
        ProcessHandle process;
    };

    /// For a heap with the next to leave on top.
    static bool is_later(const Guest& a, const Guest& b) { return a.done_at > b.done_at; }
    double speed(const Scope& scope) const;
    void catch_up(const Scope& scope);
    void await_next_end(Context& ctx);

    std::vector<Guest> guests_;
    /// To each customer, since the station was last empty.
    double served_ = 0;
    Time served_until_ = 0;
    Timer timer_;

    Level number_;
    Level busy_;
    Tally waits_;
    Histogram wait_quantiles_;
    std::uint64_t ended_ = 0;
    std::uint64_t lost_ = 0;
};

}  // namespace lazywarp::models
