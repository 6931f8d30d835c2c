#pragma once

#include <lazywarp/detail/object_type.hpp>
#include <vector>

namespace lazywarp::detail {

/// What an object throws for an event that it has no handler for.
struct MissingHandler {};

/// The handlers of one type of object on one rank, by the kind of event. Every kind has an entry, so the
/// executor calls one without a test. Those that the type does not handle throw `MissingHandler`.
class HandlerTable {
public:
    explicit HandlerTable(const HandlerList& entries);

    Handler operator[](Kind kind) const { return handlers_[kind]; }

    /// Sends all further events to `interceptor`, which can pass them on to `original`. A type whose events
    /// are not intercepted thus pays nothing for the possibility. Only the first call has an effect.
    void intercept(Handler interceptor);
    /// The handler that the interceptor has replaced.
    Handler original(Kind kind) const { return originals_[kind]; }

private:
    std::vector<Handler> handlers_;
    /// Empty until `intercept` is called.
    std::vector<Handler> originals_;
};

}  // namespace lazywarp::detail
