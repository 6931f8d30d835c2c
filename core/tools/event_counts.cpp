#include "core/tools/event_counts.hpp"

#include <algorithm>

#include "core/format/trace_layout.hpp"

namespace lazywarp::detail {

EventCounts count_events(const TraceReader& trace) {
    EventCounts counts{std::vector<std::uint64_t>(trace.header().kinds.size())};
    trace.scan(std::string(events_path), [&](const TableBlock& block) {
        for (std::size_t row = 0; row < block.rows; ++row) {
            const EventId event = event_in(block, row);
            if (event.target >= counts.by_object.size())
                counts.by_object.resize(event.target + std::size_t{1});
            ++counts.by_object[event.target];
            ++counts.by_kind[kind_in(block, row)];
            counts.first = std::min(counts.first, event.time);
            counts.last = std::max(counts.last, event.time);
        }
    });
    return counts;
}

}  // namespace lazywarp::detail
