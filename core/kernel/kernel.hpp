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

    /// For an event that has just run and will never be undone, once its children have been taken.
    [[gnu::always_inline]] void commit(const Event& event, Outcome outcome) const {
        if (!executor.effects().empty()) [[unlikely]] {
            ledger.commit_effects(event, executor.effects());
            executor.effects().clear();
        }
        if (outcome == Outcome::done) ledger.commit(event);
        payloads.release(event);
    }
};

}  // namespace lazywarp::detail
