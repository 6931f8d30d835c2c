#pragma once

#include <cstdint>
#include <vector>

#include "core/format/trace_reader.hpp"

namespace lazywarp::detail {

/// How many events a trace has, for `trace summary`.
struct EventCounts {
    /// The index is that in `TraceHeader::kinds`.
    std::vector<std::uint64_t> by_kind;
    /// The index is the id of the target. It ends with the last object that has any events.
    std::vector<std::uint64_t> by_object{};
    /// The earliest and the latest time. If there are no events, `first` is greater than `last`.
    Time first = Key::never().time;
    Time last = -Key::never().time;
};

EventCounts count_events(const TraceReader& trace);

}  // namespace lazywarp::detail
