#include <sys/resource.h>

#include <csignal>
#include <fstream>

#include "core/cli/trace_command.hpp"
#include "core/format/trace_reader.hpp"
#include "tests/support/bundled_runs.hpp"

// HDF5 1.10 never frees its cache for a file that it could not finish writing.
// NOLINTNEXTLINE(clang-diagnostic-reserved-identifier)
extern "C" const char* __lsan_default_suppressions() { return "leak:libhdf5"; }

namespace lazywarp::test {
namespace {

std::uint64_t traced_events(const std::string& path) {
    std::uint64_t rows = 0;
    detail::TraceReader(path).scan("/events", [&](const detail::TableBlock& block) { rows += block.rows; });
    return rows;
}

/// While it lives, writing past this size fails as on a full disk.
class FileSizeLimit {
public:
    explicit FileSizeLimit(rlim_t bytes) {
        std::signal(SIGXFSZ, SIG_IGN);
        getrlimit(RLIMIT_FSIZE, &old_);
        const rlimit limit{bytes, old_.rlim_max};
        setrlimit(RLIMIT_FSIZE, &limit);
    }
    FileSizeLimit(const FileSizeLimit&) = delete;
    FileSizeLimit& operator=(const FileSizeLimit&) = delete;
    ~FileSizeLimit() { setrlimit(RLIMIT_FSIZE, &old_); }

private:
    rlimit old_{};
};

}  // namespace

class Restart : public ::testing::TestWithParam<BundledRun> {};

TEST_P(Restart, ARunStoppedOnThreeRanksResumesOnTwoOrOneAndAnyEngine) {
    const BundledRun& run = GetParam();
    const Outcome oracle = run_model(run.setup, run.options);
    const ScratchFolder folder;
    const bool shares = run.has_shared_objects();
    const std::vector<std::string> engines{"timewarp", "syncsim", "simglobal", "null-message",
                                           "deadlock-recovery"};
    for (std::size_t trial = 0; trial < 5; ++trial) {
        const auto engine = [&](std::size_t number) {
            return " --engine " + engines[shares ? 0 : number % 5];
        };
        const NetworkShape shape{
            .ranks = 3, .seed = trial + 1, .signal_at = trial == 0 ? 0 : 2e-3 * static_cast<double>(trial)};
        const std::string options =
            run.options + " --checkpoint " + folder / "c" + " --trace " + folder / "first.h5";
        const Outcome first = run_model(
            run.setup, options + engine(trial) + (trial == 0 || shares ? random_timewarp_options(shape) : ""),
            shape);
        ASSERT_EQ(first.error, "");
        if (trial == 0) {
            EXPECT_EQ(first.summary.stop_reason, "signal");
        }
        for (const int ranks : {2, 1}) {
            const std::string resume = " --resume " + folder / "c" + " --trace " + folder / "second.h5";
            std::filesystem::remove(folder / "second.h5");
            Outcome second = run_model(run.setup, run.options + resume + (ranks > 1 ? engine(trial + 1) : ""),
                                       {.ranks = ranks});
            second.out =
                run.name == "scribble" ? oracle.out : first.out + second.out;  // scribble prints in finish
            expect_same_answer(second, oracle);
            EXPECT_EQ(traced_events(folder / "first.h5") + traced_events(folder / "second.h5"),
                      oracle.summary.committed);
        }
    }
}

TEST_P(Restart, PausesForCheckpointsChangeNothingAndTheEndCanBeExtended) {
    const BundledRun& run = GetParam();
    const Outcome oracle = run_model(run.setup, run.options);
    const ScratchFolder folder;
    const std::string options = run.options + " --checkpoint " + folder / "c";
    const std::string half = " --end " + std::to_string(oracle.summary.end / 2);
    EXPECT_EQ(run_model(run.setup, options + half + " --checkpoint-every 0.0003", {.ranks = 3}).error, "");
    Outcome second =
        run_model(run.setup, options + " --checkpoint-every 0.001 --resume " + folder / "c", {.ranks = 2});
    second.out = oracle.out;
    expect_same_answer(second, oracle);
}

INSTANTIATE_TEST_SUITE_P(Bundled, Restart, ::testing::ValuesIn(bundled_runs()),
                         ::testing::PrintToStringParamName());

TEST(Checkpoint, NoRankIsAFunnelForItOrForAResume) {
    const ScratchFolder folder;
    const std::string model = "--objects 80000 --remote 0.01 ";
    const NetworkShape hosts{.ranks = 8, .ranks_per_host = 4};
    const Outcome first = run_model(models::phold, model + "--end 0.2 --checkpoint " + folder / "c", hosts);
    const std::uint64_t share = std::filesystem::file_size(folder / "c") / 8;
    EXPECT_LT(first.traffic.most_bulk_bytes, share / 10);
    const Outcome second =
        run_model(models::phold, model + "--end 0.4 --placement round-robin --resume " + folder / "c", hosts);
    expect_same_answer(second, run_model(models::phold, model + "--end 0.4"));
    EXPECT_LT(second.traffic.most_bulk_bytes, share * 5 / 4);
}

TEST(Checkpoint, EveryEnginePausesAndGoesOn) {
    const ScratchFolder folder;
    for (const std::string engine :
         {"timewarp", "syncsim", "simglobal", "null-message", "deadlock-recovery"}) {
        for (const ModelSetup& setup : {ModelSetup(gossip), ModelSetup(models::phold)}) {
            expect_oracle_answer(setup, "--end 4", {.ranks = 3},
                                 "--checkpoint-every 0 --checkpoint " + folder / "c" + " --engine " + engine);
        }
    }
}

TEST(Checkpoint, IsRefusedWithItsNameIfItDoesNotFit) {
    const ScratchFolder folder;
    const std::string path = folder / "c";
    ASSERT_EQ(run_model(models::phold, "--end 5 --checkpoint " + path).error, "");
    const std::string good = content_of(path);
    const auto changed = [&](std::size_t at) {
        return good.substr(0, at) + static_cast<char>(good[at] ^ 2) + good.substr(at + 1);
    };
    const auto expect_refusal = [&](const ModelSetup& setup, const std::string& options,
                                    const std::string& content, const char* reason) {
        const Outcome outcome =
            run_model(setup, options + " --resume " + folder.write("c", content) + " --checkpoint " + path,
                      {.ranks = 2});
        EXPECT_TRUE(outcome.is_usage_error);
        EXPECT_THAT(outcome.error, AllOf(HasSubstr(path), HasSubstr(reason)));
        EXPECT_TRUE(content_of(path) == content);
    };
    expect_refusal(models::phold, "--seed 2", good, "--seed 1, not 2");
    expect_refusal(models::phold, "--remote 0.5", good, "remote was 0.25, not 0.5");
    expect_refusal(models::torus, "", good, "other parameters");
    expect_refusal(models::phold, "--end 4", good, "give a later --end");
    expect_refusal(models::phold, "", "", "not a lazywarp checkpoint");
    expect_refusal(models::phold, "", good.substr(0, 16) + '\3' + good.substr(17), "format 3");
    expect_refusal(models::phold, "", good + "x", "corrupt");
    for (const std::size_t at : {std::size_t{25}, std::size_t{40}, good.size() / 2, good.size() - 1}) {
        expect_refusal(models::phold, "", changed(at), "corrupt");
        expect_refusal(models::phold, "", good.substr(0, at), "cut short");
    }
    EXPECT_THAT(run_model(models::phold, "--resume " + folder / "absent").error,
                HasSubstr("absent: No such file"));
    EXPECT_TRUE(run_model(models::phold, "--checkpoint " + folder / "no/c", {.ranks = 2}).is_usage_error);
    EXPECT_THAT(run_model(models::phold, "--checkpoint-every 1").error, HasSubstr("needs --checkpoint"));
}

TEST(Checkpoint, AResumedRunDoesNotReplaceTheEarlierTrace) {
    const ScratchFolder folder;
    const std::string files = " --trace " + folder / "t.h5" + " --checkpoint " + folder / "c";
    run_model(models::phold, "--end 2" + files);
    EXPECT_THAT(run_model(models::phold, "--end 4 --resume " + folder / "c" + files).error,
                HasSubstr("holds an earlier part"));
}

TEST(FullDisk, EndsAllRanksAndDamagesNoEarlierFile) {
    // The second limit lets each rank write its journal, and stops only the HDF5 file.
    for (const auto& [option, bytes] :
         {std::pair{"--trace ", 50'000}, {"--trace ", 700'000}, {"--checkpoint ", 50'000}}) {
        for (const std::string engine : {"timewarp", "syncsim", "null-message"}) {
            const ScratchFolder folder;
            const std::string path = folder.write("file", "earlier");
            Outcome outcome;
            {
                const FileSizeLimit limit(static_cast<rlim_t>(bytes));
                outcome =
                    run_model(models::phold, option + path + " --end 30 --engine " + engine, {.ranks = 3});
            }
            EXPECT_THAT(outcome.error,
                        AllOf(HasSubstr("cannot write"), HasSubstr(path), HasSubstr("File too large")));
            EXPECT_FALSE(outcome.is_usage_error);
            EXPECT_EQ(content_of(path), "earlier");
            if (bytes < 700'000) continue;
            std::ostringstream out;
            EXPECT_EQ(detail::run_trace_tool("test", {"recover", path}, {out, out}), 0) << out.str();
            EXPECT_EQ(traced_events(path), run_model(models::phold, "--end 30").summary.committed);
            EXPECT_EQ(content_of(path + ".earlier"), "earlier");
        }
    }
}

}  // namespace lazywarp::test
