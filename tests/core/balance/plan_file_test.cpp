#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(PlacementFile, IsSavedAndGivenToALaterRun) {
    const ScratchFolder folder;
    const std::string options = "--objects 40 --end 50";
    const auto saved = [&](const std::string& more, int ranks) {
        expect_oracle_answer(models::phold, options, {.ranks = ranks},
                             more + " --save-placement " + folder / "out");
        return content_of(folder / "out");
    };
    EXPECT_EQ(saved("", 2), "first,last,rank\n0,19,0\n20,39,1\n");
    const std::string found = saved("--engine timewarp --placement random", 3);
    EXPECT_GT(found.size(), 60U);
    EXPECT_EQ(saved("--load-placement " + folder / "out", 3), found);

    const std::string load =
        "--load-placement " + folder.write("in", "\xef\xbb\xbfRank;first;last\r\n3;0;7\r\n\r\n0;8;39\r\n");
    EXPECT_EQ(saved(load, 5), "first,last,rank\n0,7,3\n8,39,0\n");
    EXPECT_EQ(saved(load + " --engine syncsim", 2), "first,last,rank\n0,7,1\n8,39,0\n");
}

TEST(PlacementFile, IsKeptByACheckpointForAsManyRanks) {
    const ScratchFolder folder;
    const std::string options = "--objects 40 --engine timewarp --save-placement " + folder / "p";
    run_model(models::phold, options + " --end 50 --placement random --checkpoint " + folder / "c",
              {.ranks = 3});
    const std::string found = content_of(folder / "p");
    const std::string resume = options + " --end 50.01 --resume " + folder / "c";
    EXPECT_EQ(run_model(models::phold, resume + " --placement auto", {.ranks = 3}).error, "");
    EXPECT_EQ(content_of(folder / "p"), found);
    run_model(models::phold, resume + " --placement block", {.ranks = 3});
    EXPECT_EQ(content_of(folder / "p"), "first,last,rank\n0,13,0\n14,26,1\n27,39,2\n");
    run_model(models::phold, resume + " --placement auto", {.ranks = 2});
    EXPECT_EQ(content_of(folder / "p"), "first,last,rank\n0,19,0\n20,39,1\n");
}

TEST(PlacementFile, ThatDoesNotFitIsRefusedByName) {
    const ScratchFolder folder;
    for (const auto& [rows, reason] :
         std::map<std::string, std::string>{{"0,9,0\n", "places 10 objects, but the model has 40"},
                                            {"0,9,0\n11,39,1\n", "but 10 is next"},
                                            {"0,40,0\n", "has no object 40"},
                                            {"0,-1,0\n", "ends before it starts"},
                                            {"0,39,-1\n", "a rank must lie"},
                                            {"0,39,x\n", "'x'"}}) {
        const std::string path = folder.write("p.csv", "first,last,rank\n" + rows);
        const Outcome outcome =
            run_model(models::phold, "--objects 40 --load-placement " + path, {.ranks = 2});
        EXPECT_THAT(outcome.error, AllOf(HasSubstr(path), HasSubstr(reason)));
        EXPECT_TRUE(outcome.is_usage_error);
    }
    EXPECT_THAT(run_model(models::phold, "--placement block --load-placement p", {.ranks = 2}).error,
                HasSubstr("goes with"));
}

TEST(PlacementFile, DestroysNoOtherFile) {
    const ScratchFolder folder;
    const std::string path = folder.write("notes", "mine");
    EXPECT_THAT(run_model(models::phold, "--end 1 --save-placement " + path, {.ranks = 2}).err,
                HasSubstr(".earlier"));
    EXPECT_EQ(content_of(path + ".earlier"), "mine");
    EXPECT_THAT(run_model(models::phold, "--save-placement " + path + " --trace " + path).error,
                HasSubstr("two outputs"));
}

TEST(PlacementFile, AParameterOfTheSameNameWins) {
    const auto setup = [](Model& model) {
        model.add<int>(model.parameter<std::size_t>("save-placement", 1, ""));
        if (model.flag("load-placement", "")) throw Error("flagged");
    };
    EXPECT_EQ(run_model(setup, "--save-placement 3", {.ranks = 2}).error, "");
    EXPECT_FALSE(std::filesystem::exists("3"));
    EXPECT_EQ(run_model(setup, "--load-placement", {.ranks = 2}).error, "flagged");
}

}  // namespace lazywarp::test
