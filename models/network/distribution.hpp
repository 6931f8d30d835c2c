#pragma once

#include <functional>
#include <lazywarp/random.hpp>
#include <lazywarp/types.hpp>

namespace lazywarp::models::queueing {

struct Distribution {
    double mean = 0;
    std::function<Time(Random&)> draw;
};

}  // namespace lazywarp::models::queueing
