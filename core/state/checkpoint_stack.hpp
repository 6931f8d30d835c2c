#pragma once

#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// PARASOL's lazy state saving (Pasquini and Rego 1998, 3.2-3.3). An object is saved just before an event
/// accesses it, so no object needs a standing checkpoint and all can share one stack: a rollback pops from
/// the top, and fossil collection drops from the bottom.
///
/// The stack is only bytes. Each `push` returns the checkpoint's size, which the caller keeps for the
/// matching `pop` and for `drop_bottom`.
class CheckpointStack {
public:
    explicit CheckpointStack(ObjectStore& objects) : objects_(objects), queue_pool_(objects.queue_pool()) {}

    /// Saves the whole object.
    [[gnu::always_inline]] std::size_t push(const ObjectRef& object) {
        const std::size_t before = bytes_.size();
        object.save(bytes_);
        return bytes_.size() - before;
    }
    void pop(ObjectId id, std::size_t size) {
        objects_.restore(id, bytes_.last(size));
        bytes_.drop_back(size);
    }

    /// Saves only the header. That will do if the handler cannot change the body, and the annex is empty.
    std::size_t push_header(const ObjectRef& object) {
        put(bytes_, object.header());
        return sizeof(ObjectHeader);
    }
    void pop_header(ObjectId id) {
        const ObjectRef object = objects_.find(id);
        ByteReader(bytes_.last(sizeof(ObjectHeader))).read(object.slot, sizeof(ObjectHeader));
        object.clear_annex();
        bytes_.drop_back(sizeof(ObjectHeader));
    }

    /// Saves all of an object but its queues, which may be long. Until `close_undo_records`, each change to a
    /// queue adds an undo record to the checkpoint.
    std::size_t push_without_queues(const ObjectRef& object) {
        const std::size_t before = bytes_.size();
        if (object.layout->type.loads_in_place) {
            bytes_.append({object.slot, object.layout->stride});
        } else {
            const SkipQueues skip(queue_pool_);
            object.save(bytes_);
        }
        queue_pool_.undo_log = &bytes_;
        undo_start_ = bytes_.size();
        return undo_start_ - before;
    }
    /// Ends such a checkpoint with the length of its undo records. Returns by how many bytes it has grown
    /// since it was pushed.
    std::size_t close_undo_records() {
        queue_pool_.undo_log = nullptr;
        put(bytes_, std::uint64_t{bytes_.size() - undo_start_});
        return bytes_.size() - undo_start_;
    }
    void pop_with_queues(ObjectId id, std::size_t size);

    /// Moves the top `size` bytes below `passed` bytes of other objects' checkpoints.
    void sink(std::size_t size, std::size_t passed) { bytes_.sink_last(size, passed); }
    void drop_bottom(std::size_t size) { bytes_.drop_front(size); }
    std::size_t bytes() const { return bytes_.size(); }

private:
    /// While one of these lives, saving and loading pass over all queues.
    class SkipQueues {
    public:
        explicit SkipQueues(QueuePool& pool) : pool_(pool) { pool_.is_skipping_queues = true; }
        SkipQueues(const SkipQueues&) = delete;
        SkipQueues& operator=(const SkipQueues&) = delete;
        ~SkipQueues() { pool_.is_skipping_queues = false; }

    private:
        QueuePool& pool_;
    };

    ObjectStore& objects_;
    QueuePool& queue_pool_;
    Bytes bytes_;
    /// Where in `bytes_` the running event's undo records begin.
    std::size_t undo_start_ = 0;
};

}  // namespace lazywarp::detail
