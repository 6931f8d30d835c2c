#pragma once

#include <vector>

#include "core/process/running_event.hpp"

// A choice is a wait for the first of several requests, which are its branches. `until` and `join` are
// choices with one branch. This is the side of the process; claims.hpp has that of the objects.
//
// The steps are operations of the process, and only `await` takes virtual time:
//  - `tour`: it visits the objects in the order of its branches, and tries each request. The first that need
//    not wait wins. Wherever it would have to wait, it leaves a claim.
//  - `await`: it waits where it began, for an offer from one of those objects or for its earliest timeout.
//  - `claim`: it goes to take what was offered. If that is gone, it returns to wait again.
//  - `conclude`: it withdraws its remaining claims, and its body goes on.
namespace lazywarp::detail {

struct Branch {
    Request request;
    ByteView argument;
};

/// Appends a branch to the bytes in which a process carries them.
void put_branch(Bytes& out, const Branch& branch);
/// The arguments point into `bytes`.
std::vector<Branch> branches_in(ByteView bytes);

/// Begins a choice, or takes the step of one, as `running.request()` says. Returns true if the choice is
/// over. Else the request has become the next step, for which the process must depart.
bool advance_choice(const RunningEvent& running);
/// Has the running process depart for `Operation::await`.
void await_offer(const RunningEvent& running);

void add_choice_handlers(HandlerList& handlers);

}  // namespace lazywarp::detail
