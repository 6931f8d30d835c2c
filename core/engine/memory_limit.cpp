#include "core/engine/memory_limit.hpp"

#include <fmt/format.h>

#include "core/input/size_text.hpp"

namespace lazywarp::detail {

Fault memory_fault(int rank, std::size_t bytes, std::size_t limit, Time time) {
    return {.message =
                fmt::format("the model's pending events need {} on rank {} by time {:g}, but --memory is {}",
                            format_size(bytes), rank, time, format_size(limit)),
            .is_memory = true};
}

}  // namespace lazywarp::detail
