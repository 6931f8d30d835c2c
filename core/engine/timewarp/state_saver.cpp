#include "core/engine/timewarp/state_saver.hpp"

namespace lazywarp::detail {

StateSaver::StateSaver(const Kernel& kernel, StateSaving policy, History& history)
    : kernel_(kernel), history_(history) {
    if (policy != StateSaving::lazy)
        snapshots_ = std::make_unique<Snapshots>(kernel.objects, policy == StateSaving::periodic);
}

// The events between the snapshot and the rollback's target run again, but what they sent still stands.
void StateSaver::coast_forward() {
    must_coast_ = false;
    const std::uint64_t position = history_.position();
    for (const History::Entry& entry : history_.entries().last(position - snapshots_->restore(position))) {
        snapshots_->touch(entry.event.target);
        if (kernel_.executor.run(kernel_.objects.find(entry.event.target), entry.event) == Outcome::failed)
            throw std::logic_error(kernel_.executor.fault().message +
                                   ", but not when it first ran; try --check");
        kernel_.executor.discard();
        kernel_.shared.end_event();
    }
}

std::size_t StateSaver::collect(const History::Fossils& fossils) {
    stack_.drop_bottom(fossils.checkpoint_bytes);
    if (!snapshots_) return fossils.count;
    const std::uint64_t position = history_.position();
    // A quiet process must not keep old events, and with them old versions, just to coast.
    if (!history_.empty() && history_.uncommitted().empty()) snapshots_->take(position);
    return snapshots_->collect(position - history_.uncommitted().size()) - (position - history_.size());
}

}  // namespace lazywarp::detail
