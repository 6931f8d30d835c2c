#pragma once

#include "core/kernel/executor.hpp"
#include "core/kernel/ledger.hpp"

namespace lazywarp::detail {

/// What it takes to run an event on a rank, and to commit it.
struct Kernel {
    ObjectStore& objects;
    SpaceTimeMemory& shared;
    PayloadPool& payloads;
    Executor& executor;
    Ledger& ledger;
};

}  // namespace lazywarp::detail
