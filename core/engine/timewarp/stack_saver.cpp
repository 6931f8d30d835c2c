#include "core/engine/timewarp/state_saver.hpp"

namespace lazywarp::detail {

Checkpoint StateSaver::save_with_care(const ObjectRef& object, const Event& event) {
    if (snapshots_) {
        snapshots_->touch(event.target);
        return {Way::mark, 0};
    }
    marked_ = large_.find(event.target);
    if (const std::size_t bytes = marked_ != nullptr ? large_.mark(*marked_, object, event) : 0; bytes > 0)
        return {Way::mark, bytes};
    if (object.layout->reaches[event.kind()] == Reach::nothing && object.find_annex() == nullptr)
        return {Way::header, stack_.push_header(object)};
    const Checkpoint checkpoint = object.layout->has_lines
                                      ? Checkpoint{Way::lines, stack_.push_without_lines(object)}
                                      : Checkpoint{Way::copy, stack_.push(object)};
    if (marked_ == nullptr) large_.consider(object, event, checkpoint.bytes);
    return checkpoint;
}

void StateSaver::undo(const History::Entry& entry) {
    if (snapshots_) {
        // Coasting waits until the rollbacks that this one sets off are over, or it might read doomed
        // versions.
        must_coast_ = true;
        return;
    }
    const ObjectId id = entry.event.target;
    LargeObjects::Object* const large = large_.find(id);
    if (entry.way() == Way::mark) return large_.undo(*large, entry.checkpoint_bytes);
    if (large != nullptr) large_.interrupt(*large);
    if (entry.way() == Way::lines) {
        stack_.pop_with_lines(id, entry.checkpoint_bytes);
        ++counters_[&Summary::restores_by_undo];
    } else {
        entry.way() == Way::header ? stack_.pop_header(id) : stack_.pop(id, entry.checkpoint_bytes);
        ++counters_[&Summary::restores_by_copy];
    }
}

// The events between the snapshot and the rollback's target run again, but what they sent still stands.
void StateSaver::coast_forward() {
    must_coast_ = false;
    ++counters_[&Summary::restores_by_coasting];
    const std::uint64_t position = history_.position();
    for (const History::Entry& entry : history_.entries().last(position - snapshots_->restore(position))) {
        snapshots_->touch(entry.event.target);
        kernel_.executor.run_again(kernel_.objects.find(entry.event.target), entry.event);
    }
}

std::size_t StateSaver::collect(const History::Fossils& fossils) {
    constexpr double seconds_for_a_byte = 0.15e-9;
    counters_.state_seconds += seconds_for_a_byte * static_cast<double>(fossils.checkpoint_bytes);
    stack_.drop_bottom(fossils.checkpoint_bytes);
    if (!snapshots_) return fossils.count;
    const std::uint64_t position = history_.position();
    // A quiet process must not keep old events, and with them old versions, just to coast.
    if (!history_.empty() && history_.uncommitted().empty()) snapshots_->take(position);
    return snapshots_->collect(position - history_.uncommitted().size()) - (position - history_.size());
}

}  // namespace lazywarp::detail
