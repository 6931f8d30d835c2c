#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <lazywarp/lazywarp.hpp>
#include <lazywarp/summary.hpp>

#include "tests/support/simulated_network.hpp"

namespace lazywarp::test {

using ::testing::AllOf;
using ::testing::HasSubstr;

// GoogleTest's fixtures have a member of the same name.
using ModelSetup = lazywarp::Setup;

struct Outcome {
    Summary summary;
    std::string out;
    std::string err;
    /// Empty on success.
    std::string error;
    bool is_usage_error = false;
    SimulatedNetwork::Traffic traffic;
};

/// Runs a model on in-process ranks. `options` are separated by spaces. The test fails if ranks disagree on
/// the outcome, or if a GVT round passes an event or a cancellation that is in flight. Objects move only if
/// the options name a --placement that lets them.
Outcome run_model(const ModelSetup& setup, const std::string& options = "", const NetworkShape& shape = {});

/// Expects the same committed events, results, output and error.
void expect_same_answer(const Outcome& actual, const Outcome& oracle);

/// Runs on `shape`, and expects what the sequential engine gives without `engine_options`, which is no error.
Outcome expect_oracle_answer(const ModelSetup& setup, const std::string& options, const NetworkShape& shape,
                             const std::string& engine_options = "");

/// A network with a random number of ranks, hosts, windows and latency.
NetworkShape random_shape(std::uint64_t seed, int most_ranks);
/// A random choice of the Time Warp engine's options that is valid for `shape`.
std::string random_timewarp_options(const NetworkShape& shape);

std::string content_of(const std::string& path);

/// A folder that goes with its contents.
class ScratchFolder {
public:
    ScratchFolder();
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;
    ~ScratchFolder();

    std::string operator/(const std::string& name) const { return path_ / name; }
    /// Returns the file's path.
    std::string write(const std::string& name, const std::string& content) const;

private:
    std::filesystem::path path_;
};

}  // namespace lazywarp::test
