#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/event.hpp>

#include "core/log/log.hpp"

// The lines of --log rollback, which Time Warp and the synchronous engines share.
namespace lazywarp::detail {

/// Why events are undone. It serves only the log.
struct RollbackCause {
    enum class Kind : std::uint8_t {
        /// The event has arrived after later ones had run.
        straggler,
        /// The event has been cancelled after it had run.
        cancellation,
        /// The event has seen a version of a shared object that has since been replaced or withdrawn.
        changed_shared_object,
        /// The event has failed, but may succeed later: it lacked a shared object, or ran out of its order.
        failure,
        /// Nothing is wrong with the event. The rank gives up work to free memory, or to halt at a cut.
        given_up
    };

    RollbackCause(Kind why, const EventId& event) : kind(why), object(event.target), time(event.time) {}

    Kind kind;
    ObjectId object;
    Time time;
};

/// Which events a rollback undoes.
enum class RollbackExtent : std::uint8_t {
    /// All later events of the logical process.
    logical_process,
    /// The later events of one object, and those that depend on them.
    dependents,
    /// The later events of one object.
    object
};

/// Logs a rollback that has undone `events`. Ask `Log::shows` first.
void log_rollback(const Log& log, const RollbackCause& cause, RollbackExtent extent, std::size_t events);

}  // namespace lazywarp::detail
