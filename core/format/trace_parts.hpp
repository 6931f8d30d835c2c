#pragma once

#include "core/format/file.hpp"

namespace lazywarp::detail {

/// The folder in which a trace is made.
struct TraceParts {
    explicit TraceParts(const std::filesystem::path& trace)
        : folder(follow_links(trace).string() + ".parts") {}

    std::filesystem::path journal(std::uint64_t rank) const {
        return folder / ("rank-" + std::to_string(rank));
    }
    std::filesystem::path draft() const { return folder / "trace.h5"; }
    /// Exists once the draft is whole. If the draft is gone too, it has become the trace.
    std::filesystem::path marker() const { return folder / "complete"; }

    std::filesystem::path folder;
};

}  // namespace lazywarp::detail
