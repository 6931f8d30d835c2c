#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "core/engine/timewarp/state_saver.hpp"
#include "core/kernel/kernel.hpp"
#include "core/results/counters.hpp"
#include "core/state/snapshots.hpp"

namespace lazywarp::detail {

/// Eager and periodic state saving (Pasquini and Rego 1998, 3.1), for the plain scheduler. After each event,
/// or after an interval of them, `Snapshots` saves the objects that have changed. A rollback returns to the
/// last snapshot before its target, and *coasts* from there: the events in between run again, only to rebuild
/// the state.
///
/// Snapshots are named by their *position*, which is the number of events before them (`History::position`).
class SnapshotSaver final : public StateSaver {
public:
    SnapshotSaver(const Kernel& kernel, Snapshots snapshots, Counters& counters)
        : kernel_(kernel), snapshots_(std::move(snapshots)), counters_(counters) {}

    Checkpoint save(const ObjectRef& /*object*/, const Event& event) override {
        snapshots_.touch(event.target);
        return {CheckpointKind::off_stack, 0};
    }
    /// No snapshot is taken of the state that a failed event has left behind.
    std::size_t close(Checkpoint& /*checkpoint*/, const History& history, bool has_failed) override {
        if (has_failed) return 0;
        return snapshots_.advance(history.position());
    }

    /// Coasting waits until the rollbacks that this one sets off are over. Otherwise it might read versions
    /// of shared objects that are about to be withdrawn.
    void undo(const History::Entry& /*entry*/) override { must_coast_ = true; }

    /// What the events sent the first time still stands, so `run_again` drops it.
    void catch_up(const History& history) override {
        if (!must_coast_) return;
        must_coast_ = false;
        ++counters_[&Summary::restores_by_coasting];
        const std::uint64_t restored = snapshots_.restore(history.position());
        for (const History::Entry& entry : history.entries().last(history.position() - restored)) {
            snapshots_.touch(entry.event.target);
            kernel_.executor.run_again(kernel_.objects.find(entry.event.target), entry.event);
        }
    }

    std::size_t collect(const History& history, const History::Fossils& /*fossils*/) override {
        const std::uint64_t end = history.position();
        const std::uint64_t first_uncommitted = end - history.uncommitted().size();
        const std::uint64_t first_in_history = end - history.size();
        // A quiet logical process must not keep old events, and with them old versions, just to coast.
        if (!history.empty() && history.uncommitted().empty()) snapshots_.take(end);
        const std::uint64_t first_needed = snapshots_.collect(first_uncommitted);
        return first_needed - first_in_history;
    }
    std::size_t bytes() const override { return snapshots_.bytes(); }

private:
    Kernel kernel_;
    Snapshots snapshots_;
    Counters& counters_;
    /// Whether events have been undone whose changes the objects still have.
    bool must_coast_ = false;
};

}  // namespace lazywarp::detail
