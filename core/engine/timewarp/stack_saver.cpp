#include "core/engine/timewarp/stack_saver.hpp"

namespace lazywarp::detail {

Checkpoint StackSaver::save_with_care(const ObjectRef& object, const Event& event) {
    marked_ = large_.find(event.target);
    const std::size_t mark_bytes = marked_ != nullptr ? large_.mark(*marked_, object, event) : 0;
    if (mark_bytes > 0) return {CheckpointKind::mark, mark_bytes};
    if (object.layout->reaches[event.kind()] == Reach::nothing && object.find_annex() == nullptr)
        return {CheckpointKind::header, stack_.push_header(object)};
    const Checkpoint checkpoint = object.layout->has_queues
                                      ? Checkpoint{CheckpointKind::lines, stack_.push_without_queues(object)}
                                      : Checkpoint{CheckpointKind::copy, stack_.push(object)};
    if (marked_ == nullptr) large_.consider(object, event, checkpoint.bytes);
    return checkpoint;
}

void StackSaver::undo(const History::Entry& entry) {
    const ObjectId id = entry.event.target;
    const CheckpointKind kind = entry.checkpoint_kind();
    LargeObjects::Object* const large = large_.find(id);
    if (kind == CheckpointKind::mark) return large_.undo(*large, entry.checkpoint_bytes);
    if (large != nullptr) large_.interrupt(*large);
    if (kind == CheckpointKind::lines) {
        ++counters_[&Summary::restores_by_undo];
        return stack_.pop_with_queues(id, entry.checkpoint_bytes);
    }
    ++counters_[&Summary::restores_by_copy];
    if (kind == CheckpointKind::header) return stack_.pop_header(id);
    stack_.pop(id, entry.checkpoint_bytes);
}

std::size_t StackSaver::collect(const History& /*history*/, const History::Fossils& fossils) {
    // Copies are too quick to be timed one by one.
    constexpr double seconds_for_a_byte = 0.15e-9;
    counters_.state_seconds += seconds_for_a_byte * static_cast<double>(fossils.checkpoint_bytes);
    stack_.drop_bottom(fossils.checkpoint_bytes);
    return fossils.count;
}

}  // namespace lazywarp::detail
