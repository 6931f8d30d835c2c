#pragma once

#include "core/process/running_event.hpp"

// The side of a choice at the objects that it waits for. Each branch has a claim there, and a proxy in the
// line. When a proxy's turn comes, the object makes an offer to where the process waits, and grants nothing
// more until the process has come to take it or has withdrawn the claim. So nothing is granted and then given
// back.
namespace lazywarp::detail {

/// It goes to and fro until the process takes it or withdraws, as the process may not be waiting yet.
struct Offer {
    Place claim;
    std::uint64_t birth;
    ObjectId origin;
    ObjectId object;
};
struct ReturnedOffer {
    Offer offer;
};

/// For the running process. `want` is one that must wait.
void leave_claim(const RunningEvent& running, const Place& claim, const Want& want, Time since);
/// Tries what has been offered to the running process. If it is gone by now, the claim waits again.
Answer take_claim(const RunningEvent& running, const Place& claim, const Want& want);
void withdraw_claim(const RunningEvent& running, ObjectId at, const Place& claim, bool has_timed_out);
/// Makes offers to those who wait for a condition on this object that is true by now.
void test_conditions(const RunningEvent& running);

/// In all but the first case, the caller erases the proxy. A byte after the `Offer` tells of a result.
enum class Offered : std::uint8_t { in_line, once, with_result };
void make_offer(const RunningEvent& running, const Waiter& proxy, Offered how);

void add_claim_handlers(HandlerList& handlers);

}  // namespace lazywarp::detail
