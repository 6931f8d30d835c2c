#pragma once

#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// PARASOL's lazy state saving (Pasquini and Rego 1998, 3.2-3.3). An object is saved just before an event
/// accesses it, so no object needs a standing checkpoint and all can share one stack: a rollback pops from
/// the top, and fossil collection drops from the bottom.
class CheckpointStack {
public:
    /// Returns the checkpoint's size, which the caller keeps for the other two functions.
    std::size_t push(const ObjectRef& object) {
        const std::size_t before = bytes_.size();
        object.save(bytes_);
        return bytes_.size() - before;
    }

    void pop_into(ObjectStore& objects, ObjectId id, std::size_t size) {
        objects.restore(id, bytes_.last(size));
        bytes_.drop_back(size);
    }

    void drop_bottom(std::size_t size) { bytes_.drop_front(size); }
    std::size_t bytes() const { return bytes_.size(); }

private:
    Bytes bytes_;
};

}  // namespace lazywarp::detail
