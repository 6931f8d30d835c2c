#pragma once

// How an error on one rank becomes an error on all. A rank cannot simply throw, as the others would wait for
// it in their next collective call. So it keeps the error as a `Fault` until the ranks can agree on one.

#include <functional>
#include <lazywarp/detail/key.hpp>
#include <optional>
#include <string>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// An error that one rank knows of.
struct Fault {
    std::string message;
    /// Of several faults, the earliest is reported: the one that a sequential run would meet.
    Key key = Key::first();
    /// Whether it is to be thrown as a `UsageError`.
    bool is_usage = false;
    /// Whether the model needs more than --memory allows.
    bool is_memory = false;
};

/// The message of the exception that is being handled. Call it only within a `catch`.
std::string current_exception_text();

/// Runs `work`, and returns the fault if it throws.
std::optional<Fault> attempt(const std::function<void()>& work);

/// Collective. If any rank has a fault, all ranks throw the earliest, as an `Error` or a `UsageError`.
void agree_on(comm::Transport& transport, const std::optional<Fault>& fault);

/// Runs `work`, during which other ranks count on this one. An error from `agree_on` passes through, as all
/// ranks throw it. Any other would leave them waiting, and so aborts the job, unless this is the only rank.
void or_abort(comm::Transport& transport, const std::function<void()>& work);

/// Collective: runs `work`, which must not communicate, and throws on all ranks if it throws on any.
inline void on_all_ranks(comm::Transport& transport, const std::function<void()>& work) {
    agree_on(transport, attempt(work));
}

}  // namespace lazywarp::detail
