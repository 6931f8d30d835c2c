#include "core/engine/timewarp/stack_saver.hpp"

namespace lazywarp::detail {

Checkpoint StackSaver::save_in_cheapest_way(const ObjectRef& object, const Event& event) {
    running_large_ = large_objects_.find(event.target);
    if (running_large_ != nullptr) {
        const std::size_t logged_bytes = large_objects_.try_to_log(*running_large_, object, event);
        if (logged_bytes > 0) return {CheckpointKind::off_stack, logged_bytes};
    }

    const bool changes_only_header =
        object.layout->reaches[event.kind()] == Reach::nothing && object.find_annex() == nullptr;
    if (changes_only_header) return {CheckpointKind::header, stack_.push_header(object)};

    Checkpoint checkpoint{};
    if (object.layout->has_queues) {
        checkpoint = {CheckpointKind::without_queues, stack_.push_without_queues(object)};
    } else {
        checkpoint = {CheckpointKind::copy, stack_.push(object)};
    }
    if (running_large_ == nullptr) large_objects_.adopt_if_dear(object, event, checkpoint.bytes);
    return checkpoint;
}

void StackSaver::undo(const History::Entry& entry) {
    const ObjectId id = entry.event.target;
    const CheckpointKind kind = entry.checkpoint_kind();
    LargeObjects::Object* const large = large_objects_.find(id);
    if (kind == CheckpointKind::off_stack) {
        large_objects_.undo(*large, entry.checkpoint_bytes);
        return;
    }

    // The object is about to change behind the back of its log.
    if (large != nullptr) large_objects_.end_log(*large);
    if (kind == CheckpointKind::without_queues) {
        ++counters_[&Summary::restores_by_undo];
        stack_.pop_with_queues(id, entry.checkpoint_bytes);
    } else if (kind == CheckpointKind::header) {
        ++counters_[&Summary::restores_by_copy];
        stack_.pop_header(id);
    } else {
        ++counters_[&Summary::restores_by_copy];
        stack_.pop(id, entry.checkpoint_bytes);
    }
}

std::size_t StackSaver::collect(const History& /*history*/, const History::Fossils& fossils) {
    // Copies are too quick to be timed one by one, so their time is estimated from their size.
    constexpr double seconds_per_copied_byte = 0.15e-9;
    counters_.state_seconds += seconds_per_copied_byte * static_cast<double>(fossils.checkpoint_bytes);
    stack_.drop_bottom(fossils.checkpoint_bytes);
    return fossils.count;
}

}  // namespace lazywarp::detail
