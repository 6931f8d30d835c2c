#pragma once

#include "core/format/trace_reader.hpp"

namespace lazywarp::detail {

struct EventCounts {
    std::vector<std::uint64_t> by_kind;
    std::vector<std::uint64_t> by_object{};
    /// The range of their times; backwards if there are none.
    Time first = Key::never().time;
    Time last = -first;
};

EventCounts count_events(const TraceReader& trace);

}  // namespace lazywarp::detail
