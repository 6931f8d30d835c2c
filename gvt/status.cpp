#include "gvt/status.hpp"

#include <cstddef>

namespace lazywarp::gvt {

void Status::merge(const Status& other) {
    const Key larger_minimum = std::max(minimum, other.minimum);
    runner_up = std::min({runner_up, other.runner_up, larger_minimum});
    minimum = std::min(minimum, other.minimum);
    in_flight = std::min(in_flight, other.in_flight);
    latest = std::max(latest, other.latest);
    failure = std::min(failure, other.failure);
    committed += other.committed;
    for (std::size_t index = 0; index < sums.size(); ++index) sums[index] += other.sums[index];
    flags |= other.flags;
    ranks |= other.ranks;
    sent = sent || other.sent;
}

}  // namespace lazywarp::gvt
