#pragma once

#include <array>
#include <lazywarp/detail/queue_set.hpp>
#include <memory>
#include <set>
#include <vector>

#include "core/state/record_queue.hpp"

namespace lazywarp::detail {

/// What a `QueueSet` holds while it is not empty.
struct QueueSet::Content {
    using Places = std::multiset<Place>;

    std::array<RecordQueue, queues_in_a_set> queues;
    std::array<Places, 2> bags;
    /// Nodes that have left the bags, kept so that an insertion needs no allocation.
    std::vector<Places::node_type> spare_nodes;
    Buckets waits;

    RecordQueue& records(Queue queue) { return queues[queue % queues_in_a_set]; }
    bool empty() const {
        return queues[0].size() + queues[1].size() + bags[0].size() + bags[1].size() == 0 && waits.empty();
    }
};

/// What the `QueueSet`s of one rank's objects share.
struct QueuePool {
    /// The memory that their records and places count for.
    std::size_t bytes = 0;
    /// Where changes leave their undo records. Null while none are wanted.
    Bytes* undo_log = nullptr;
    /// Set while an object is saved or loaded without its queues.
    bool is_skipping_queues = false;
    /// Most sets are empty most of the time, so they pass their memory around.
    std::vector<std::unique_ptr<QueueSet::Content>> spares;
};

}  // namespace lazywarp::detail
