#pragma once

#include <lazywarp/detail/object_type.hpp>

namespace lazywarp::detail {

class HandlerTable;

/// What the library adds to every type of object, beyond what the model's class has.
struct LibraryHooks {
    /// Handlers that every object has.
    const HandlerList* handlers;
    /// Called when an annex has been loaded. The object may come from another rank or another run, so this is
    /// the chance to set up the handlers that the annex's content relies on.
    void (*after_annex_load)(const QueueSet& annex, HandlerTable& handlers);
};

/// Defined in core/process/library_events.cpp, as this layer knows nothing of what the hooks are for.
LibraryHooks library_hooks();

}  // namespace lazywarp::detail
