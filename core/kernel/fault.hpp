#pragma once

#include <functional>
#include <lazywarp/detail/key.hpp>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// An error that one rank knows of.
struct Fault {
    std::string message;
    /// Of several faults, the earliest is reported: the one that a sequential run would meet.
    Key key = Key::first();
    bool is_usage = false;
    bool is_memory = false;  // the model needs more than --memory
};

/// What the exception being handled says.
std::string current_exception_text();

/// Runs `work`, and turns an exception into a fault.
std::optional<Fault> attempt(const std::function<void()>& work);

/// Collective. If any rank has a fault, all ranks throw the earliest, as an `Error` or a `UsageError`.
void agree_on(comm::Transport& transport, const std::optional<Fault>& fault);

/// For work during which other ranks count on this one. Unwinding would leave them waiting, so a failure that
/// the ranks have not agreed on ends the job.
void or_abort(comm::Transport& transport, const std::function<void()>& work);

/// Collective: runs `work`, which must not communicate, and throws on all ranks if it throws on any.
inline void on_all_ranks(comm::Transport& transport, const std::function<void()>& work) {
    agree_on(transport, attempt(work));
}

}  // namespace lazywarp::detail
