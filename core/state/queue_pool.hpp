#pragma once

#include <set>

#include "core/state/record_queue.hpp"

namespace lazywarp::detail {

struct QueueSet::Content {
    using Places = std::multiset<Place>;

    std::array<RecordQueue, 2> queues;
    std::array<Places, 2> bags;
    std::vector<Places::node_type> spare_nodes;
    Buckets waits;

    RecordQueue& line(Queue queue) { return queues[queue % 2]; }
};

/// What the lines of one rank's objects share.
struct QueuePool {
    /// Of all their records.
    std::size_t bytes = 0;
    /// Where changes leave their undo records, if anywhere.
    Bytes* undo_log = nullptr;
    /// Set while an object is saved or loaded without its lines.
    bool leaves_out = false;
    /// Most lines are empty most of the time, so they pass their memory around.
    std::vector<std::unique_ptr<QueueSet::Content>> spares;
};

}  // namespace lazywarp::detail
