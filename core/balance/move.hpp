#pragma once

#include <cstdint>

#include "comm/transport.hpp"
#include "core/balance/parcels.hpp"
#include "core/engine/engine.hpp"
#include "core/kernel/kernel.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// Takes objects to the ranks that a plan names, with their pending events, the processes in their queues and
/// the shared objects that have their homes with them. It runs between two engines, while nothing is
/// uncommitted or in flight. Its three steps must come in the order in which they are declared.
class Move {
public:
    /// Collective: packs what the old engine and the objects hold, but changes nothing yet.
    Move(comm::Transport& transport, const Kernel& kernel, Engine& engine, const Plan& plan);
    /// Collective, once the old engine is gone: sends the parcels, and unpacks the objects and shared
    /// objects.
    void carry_objects();
    /// Gives the new engine the pending events of the objects that are on this rank by then.
    void seed(Engine& engine);

    /// The number of objects that leave this rank.
    std::uint64_t objects_sent() const { return objects_sent_; }

private:
    void pack_objects();
    void pack_events(Engine& engine);
    void pack_shared_objects();
    void unpack_object(ByteReader& in);
    void unpack_shared_object(ByteReader& in);

    comm::Transport& transport_;
    Kernel kernel_;
    const Plan& plan_;
    Parcels parcels_;
    std::uint64_t objects_sent_ = 0;
};

}  // namespace lazywarp::detail
