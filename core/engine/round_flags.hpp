#pragma once

#include <cstdint>

namespace lazywarp::detail {

/// What a rank tells all others through `gvt::Status::flags`.
struct RoundFlag {
    static constexpr std::uint32_t has_effects = 1;
    static constexpr std::uint32_t must_stop = 2;
    static constexpr std::uint32_t over_limit = 4;
    static constexpr std::uint32_t speculating = 8;
};

}  // namespace lazywarp::detail
