#pragma once

#include <ostream>

namespace lazywarp::detail {

/// Where rank 0 writes.
struct Console {
    std::ostream& out;
    std::ostream& err;
    bool err_is_terminal = false;
};

}  // namespace lazywarp::detail
