#pragma once

#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// PARASOL's lazy state saving (Pasquini and Rego 1998, 3.2-3.3). An object is saved just before an event
/// accesses it, so no object needs a standing checkpoint and all can share one stack: a rollback pops from
/// the top, and fossil collection drops from the bottom.
///
/// Each `push` returns the checkpoint's size, which the caller keeps for the matching `pop` and
/// `drop_bottom`.
class CheckpointStack {
public:
    explicit CheckpointStack(ObjectStore& objects) : objects_(objects), lines_(objects.lines()) {}

    [[gnu::always_inline]] std::size_t push(const ObjectRef& object) {
        const std::size_t before = bytes_.size();
        object.save(bytes_);
        return bytes_.size() - before;
    }
    void pop(ObjectId id, std::size_t size) {
        objects_.restore(id, bytes_.last(size));
        bytes_.drop_back(size);
    }

    /// For an event that can change only what the engine keeps, at an object without an annex.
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

    /// For a resource, or a type with annexes: all but its lines, whose changes then leave their undo records
    /// here until `close_lines`. That returns the bytes that it has added.
    std::size_t push_without_queues(const ObjectRef& object) {
        const std::size_t before = bytes_.size();
        if (object.layout->type.loads_in_place) {
            bytes_.append({object.slot, object.layout->stride});
        } else {
            const WithoutQueues without(lines_);
            object.save(bytes_);
        }
        lines_.undo_log = &bytes_;
        undo_start_ = bytes_.size();
        return undo_start_ - before;
    }
    std::size_t close_lines() {
        lines_.undo_log = nullptr;
        put(bytes_, std::uint64_t{bytes_.size() - undo_start_});
        return bytes_.size() - undo_start_;
    }
    void pop_with_queues(ObjectId id, std::size_t size);

    /// Moves the top `size` bytes below `passed` bytes of other objects' checkpoints.
    void sink(std::size_t size, std::size_t passed) { bytes_.sink_last(size, passed); }
    void drop_bottom(std::size_t size) { bytes_.drop_front(size); }
    std::size_t bytes() const { return bytes_.size(); }

private:
    struct WithoutQueues {
        explicit WithoutQueues(QueuePool& lines) : host(lines) { host.leaves_out = true; }
        WithoutQueues(const WithoutQueues&) = delete;
        WithoutQueues& operator=(const WithoutQueues&) = delete;
        ~WithoutQueues() { host.leaves_out = false; }

        QueuePool& host;
    };

    ObjectStore& objects_;
    QueuePool& lines_;
    Bytes bytes_;
    std::size_t undo_start_ = 0;
};

}  // namespace lazywarp::detail
