#pragma once

#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// What a rank tells all others through `gvt::Status::flags`.
struct RoundFlag {
    static constexpr std::uint32_t has_effects = 1;
    static constexpr std::uint32_t interrupted = 2;
    static constexpr std::uint32_t over_limit = 4;
    static constexpr std::uint32_t speculating = 8;
    static constexpr std::uint32_t running = 16;
};

inline bool is_set(const gvt::Status& status, std::uint32_t flag) { return (status.flags & flag) != 0; }

}  // namespace lazywarp::detail
