#pragma once

#include "core/engine/timewarp/state_saver.hpp"
#include "core/kernel/kernel.hpp"
#include "core/results/counters.hpp"
#include "core/state/snapshots.hpp"

namespace lazywarp::detail {

/// --state-saving eager and periodic: a rollback returns to a snapshot, and coasts forward from there.
class SnapshotSaver final : public StateSaver {
public:
    SnapshotSaver(const Kernel& kernel, Snapshots snapshots, Counters& counters)
        : kernel_(kernel), snapshots_(std::move(snapshots)), counters_(counters) {}

    Checkpoint save(const ObjectRef& /*object*/, const Event& event) override {
        snapshots_.touch(event.target);
        return {CheckpointKind::mark, 0};
    }
    std::size_t close(Checkpoint& /*checkpoint*/, const History& history, bool has_failed) override {
        return has_failed ? 0 : snapshots_.advance(history.position());
    }

    /// Coasting waits until the rollbacks that this one sets off are over, or it might read doomed versions.
    void undo(const History::Entry& /*entry*/) override { must_coast_ = true; }

    /// The events between the snapshot and the rollback's target run again, but what they sent still stands.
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
        const std::uint64_t position = history.position();
        // A quiet process must not keep old events, and with them old versions, just to coast.
        if (!history.empty() && history.uncommitted().empty()) snapshots_.take(position);
        const std::uint64_t first_needed = snapshots_.collect(position - history.uncommitted().size());
        return first_needed - (position - history.size());
    }
    std::size_t bytes() const override { return snapshots_.bytes(); }

private:
    Kernel kernel_;
    Snapshots snapshots_;
    Counters& counters_;
    bool must_coast_ = false;
};

}  // namespace lazywarp::detail
