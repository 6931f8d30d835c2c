#pragma once

#include "core/process/running_event.hpp"

// The side of a choice (see choice.hpp) at the objects that it waits for.
//
// For each branch that must wait, its object has a proxy and a claim. The proxy is a `Waiter` that keeps the
// process's place in a queue. The claim is a note in the annex that says where the proxy is, and its key
// names the choice and the branch.
//
// When a proxy's turn comes, the object sends an offer to where the process waits. A resource then grants
// nothing more until the process has come to take the offer or has withdrawn the claim. So nothing is granted
// and then given back.
namespace lazywarp::detail {

/// The event that tells a process that one of its branches can be granted. If the payload has a further byte,
/// the branch is a join, and there is a result to take.
struct Offer {
    Place claim;
    // These two are the `ProcessId`, without the padding.
    std::uint64_t birth;
    ObjectId origin;
    /// The object that makes the offer.
    ObjectId object;
};

/// The answer to an offer that has not found its process waiting, as that is still on its tour or has taken
/// another. The offer is made again for as long as its claim exists.
struct ReturnedOffer {
    Offer offer;
};

/// Leaves a claim and a proxy at this object, for a branch of the running process that must wait.
void leave_claim(const RunningEvent& running, const Place& claim, const Want& want, Time since);
/// Tries what has been offered to the running process. If that is gone, the claim is left here again.
Answer take_claim(const RunningEvent& running, const Place& claim, const Want& want);
/// Erases a claim and its proxy at any object, if they are still there.
void withdraw_claim(const RunningEvent& running, ObjectId at, const Place& claim, bool has_timed_out);

/// What becomes of a proxy when its offer is made.
enum class ProxyFate : std::uint8_t {
    /// It keeps its place until the process answers.
    stays,
    /// The caller erases it, as what it has waited for is not used up by one taker.
    erased,
    /// The same, for a join whose process has left a result.
    erased_with_result
};
void make_offer(const RunningEvent& running, const Waiter& proxy, ProxyFate fate);

void add_claim_handlers(HandlerList& handlers);

}  // namespace lazywarp::detail
