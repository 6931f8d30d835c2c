#pragma once

#include <algorithm>
#include <lazywarp/detail/event.hpp>
#include <list>

namespace lazywarp::detail {

/// Returns where `event` belongs in a sorted list. A rolled-back event is the earliest, and a new one tends
/// to be late, so it looks at the front, and then searches from the back.
inline std::list<Event>::iterator place_in(std::list<Event>& list, const Event& event) {
    if (list.empty() || event < list.front()) return list.begin();
    const auto is_no_later = [&](const Event& other) { return !(event < other); };
    const auto predecessor = std::find_if(list.rbegin(), list.rend(), is_no_later);
    return predecessor.base();
}

}  // namespace lazywarp::detail
