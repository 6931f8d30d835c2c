#pragma once

#include <cstdint>
#include <lazywarp/detail/event.hpp>

#include "core/process/thrash_guard.hpp"
#include "core/results/counters.hpp"

namespace lazywarp::detail {

/// A *migration* is an event that carries one of the model's processes from one rank to another. To the
/// engines it is an event like any other. The `Courier` shows this class what leaves and enters the rank, and
/// it picks out the migrations, counts them for the summary, and tells Time Warp's `ThrashGuard` of them.
class MigrationTracker {
public:
    /// `guard` is null for an engine that has none.
    MigrationTracker(Counters& counters, ThrashGuard* guard) : counters_(counters), guard_(guard) {}

    /// For each event that leaves the rank, while it still has its payload.
    [[gnu::always_inline]] void on_sent(const Event& event) {
        if (!event.is_process()) return;
        ++counter_for(event);
        if (guard_ != nullptr) guard_->on_departure(event);
    }
    void on_cancellation_sent(const EventId& id) {
        if (!id.is_process()) return;
        --counter_for(id);
        if (guard_ != nullptr) guard_->on_departure_cancelled(id);
    }

    /// Migrations arrive in batches of their own, so this is called for no other event.
    void on_migration_received(const Event& migration) {
        if (guard_ != nullptr) guard_->on_arrival(migration);
    }
    void on_cancellation_received(const EventId& id) {
        if (id.is_process() && guard_ != nullptr) guard_->on_arrival_cancelled(id);
    }

private:
    std::uint64_t& counter_for(const EventId& migration) {
        if (migration.is_aggressive()) return counters_[&Summary::migrations_aggressive];
        return counters_[&Summary::migrations_ordinary];
    }

    Counters& counters_;
    ThrashGuard* guard_;
};

}  // namespace lazywarp::detail
