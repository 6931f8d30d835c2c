#pragma once

#include <algorithm>
#include <lazywarp/detail/event.hpp>
#include <list>

namespace lazywarp::detail {

/// Where `event` belongs in a sorted list. A rolled-back event is the earliest, and a new one tends to be
/// late.
inline std::list<Event>::iterator place_in(std::list<Event>& list, const Event& event) {
    if (list.empty() || event < list.front()) return list.begin();
    return std::find_if(list.rbegin(), list.rend(), [&](const Event& other) { return !(event < other); })
        .base();
}

}  // namespace lazywarp::detail
