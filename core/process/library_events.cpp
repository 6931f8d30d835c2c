// What processes add to every type of object.

#include "core/process/library_events.hpp"

#include "core/kinds/registry.hpp"
#include "core/process/choice.hpp"
#include "core/process/claims.hpp"
#include "core/process/conditions.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"
#include "core/state/library_hooks.hpp"

namespace lazywarp::detail {
namespace {

// A program may have several copies of the library, which share one list. Each adds its own handlers.
HandlerList& register_library_events() {
    auto& handlers = registry<HandlerList>();
    Dispatcher::add_handlers(handlers);
    add_directory_handlers(handlers);
    add_claim_handlers(handlers);
    add_choice_handlers(handlers);
    return handlers;
}

}  // namespace

HandlerList& process_handlers() {
    static HandlerList& handlers = register_library_events();
    return handlers;
}

// This gives the library's events their kinds before `main` starts, even in a program without processes.
const bool has_process_handlers = !process_handlers().empty();

LibraryHooks library_hooks() {
    return {.handlers = &process_handlers(), .after_annex_load = &adopt_loaded_conditions};
}

}  // namespace lazywarp::detail
