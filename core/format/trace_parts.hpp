#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "core/format/file.hpp"

namespace lazywarp::detail {

/// Names the files in the folder FILE.parts, where the trace FILE is made. The folder is removed once the
/// trace is in its place. If a run is killed before that, `trace recover` finishes the work from what is
/// there.
struct TraceParts {
    explicit TraceParts(const std::filesystem::path& trace)
        : folder(follow_links(trace).string() + ".parts") {}

    std::filesystem::path journal(std::uint64_t rank) const {
        return folder / ("rank-" + std::to_string(rank));
    }
    /// The HDF5 file, until it is whole and is renamed.
    std::filesystem::path draft() const { return folder / "trace.h5"; }
    /// An empty file that is made once the draft is whole. So if this is there and the draft is not, the
    /// draft has become the trace.
    std::filesystem::path marker() const { return folder / "complete"; }

    std::filesystem::path folder;
};

}  // namespace lazywarp::detail
