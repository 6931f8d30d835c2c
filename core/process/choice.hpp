#pragma once

#include "core/process/running_event.hpp"

// A wait for the first of several requests; `until` and `join` are choices of one. The process tours the
// objects in the order of its branches, tries each, and leaves a claim where it would have to wait. It then
// waits where it began, takes the first offer that comes, and withdraws its other claims.
namespace lazywarp::detail {

struct Branch {
    Request request;
    ByteView argument;
};

void put_branch(Bytes& out, const Branch& branch);
std::vector<Branch> branches_in(ByteView bytes);

/// Takes the step that `running.request()` names. False if the process must go or wait for what it names
/// then.
bool advance_choice(const RunningEvent& running);
/// For `Operation::await`.
void await_offer(const RunningEvent& running);

void add_choice_handlers(HandlerList& handlers);

}  // namespace lazywarp::detail
