#include "core/engine/parallel/rollback_log.hpp"

namespace lazywarp::detail {
namespace {

const char* words_for_cause(RollbackCause::Kind kind) {
    switch (kind) {
    case RollbackCause::Kind::straggler:
        return "a straggler";
    case RollbackCause::Kind::cancellation:
        return "the cancellation of an event";
    case RollbackCause::Kind::changed_shared_object:
        return "a change to a shared object that was used by an event";
    case RollbackCause::Kind::failure:
        return "the failure of an event that will be tried again";
    case RollbackCause::Kind::given_up:
        return "giving up work, to free memory or to halt, from an event";
    }
    return "";
}

const char* words_for_extent(RollbackExtent extent) {
    switch (extent) {
    case RollbackExtent::logical_process:
        return "the whole logical process rolls back";
    case RollbackExtent::dependents:
        return "only what depends on it rolls back";
    case RollbackExtent::object:
        return "only that object rolls back";
    }
    return "";
}

}  // namespace

void log_rollback(const Log& log, const RollbackCause& cause, RollbackExtent extent, std::size_t events) {
    log.write(LogCategory::rollback, "{} for object {} at time {:g} undoes {} {}: {}",
              words_for_cause(cause.kind), cause.object, cause.time, events, events == 1 ? "event" : "events",
              words_for_extent(extent));
}

}  // namespace lazywarp::detail
