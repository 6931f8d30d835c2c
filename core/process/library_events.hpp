#pragma once

#include <lazywarp/detail/object_type.hpp>

namespace lazywarp::detail {

/// The handlers that every object has: those of the library's own events, and one for each type of routine in
/// the program, which resumes it. The list is complete before `main` starts.
HandlerList& process_handlers();

}  // namespace lazywarp::detail
