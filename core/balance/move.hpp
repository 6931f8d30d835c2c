#pragma once

#include "core/balance/parcels.hpp"
#include "core/engine/engine.hpp"

namespace lazywarp::detail {

/// Takes objects to the ranks that a plan names, with their pending events, the processes in their lines and
/// the shared objects that have their homes with them. It runs between two engines, while nothing is
/// uncommitted or in flight. Its steps come in the order in which they stand here.
class Move {
public:
    /// Collective. It changes nothing yet.
    Move(comm::Transport& transport, const Kernel& kernel, Engine& engine, const Plan& plan);

    /// That leave this rank.
    std::uint64_t objects() const { return objects_; }

    /// Collective, once the old engine is gone.
    void carry_objects();
    void seed(Engine& engine);

private:
    void pack(Engine& engine);
    void unpack_object(ByteReader& in);

    comm::Transport& transport_;
    Kernel kernel_;
    const Plan& plan_;
    Parcels parcels_;
    std::uint64_t objects_ = 0;
};

}  // namespace lazywarp::detail
