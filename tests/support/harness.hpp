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
/// the outcome, or if a GVT round passes an event or a cancellation that is in flight. The options are all
/// that the run gets, so a test that needs objects to stay where they are says `--placement model`.
Outcome run_model(const ModelSetup& setup, const std::string& options = "", const NetworkShape& shape = {},
                  const std::function<void(const SimulatedNetwork::Packet&)>& on_post = {});

/// Expects the same committed events, results, output and error.
void expect_same_answer(const Outcome& actual, const Outcome& oracle);

/// What the sequential engine gives for a model, which must be no error, to compare many runs with.
class Oracle {
public:
    Oracle(ModelSetup setup, std::string options);

    /// Runs the model on `shape` with these further options, and expects the same answer.
    Outcome expect_answer(const NetworkShape& shape, const std::string& engine_options = "") const;

private:
    ModelSetup setup_;
    std::string options_;
    Outcome answer_;
};

/// The same for a single run.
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
