#pragma once

#include <ostream>

namespace lazywarp::detail {

/// The streams that stand for standard output and standard error. Only rank 0 writes to them, except for
/// --log.
struct Console {
    std::ostream& out;
    std::ostream& err;
    bool err_is_terminal = false;
};

}  // namespace lazywarp::detail
