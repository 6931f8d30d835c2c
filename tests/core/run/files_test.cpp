#include "core/run/event_writer.hpp"
#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(Files, ThatHoldSomethingElseAreKeptAside) {
    for (const std::string option : {" --trace ", " --checkpoint "}) {
        const ScratchFolder folder;
        const std::string path = folder.write("f", "notes");
        const auto notes = [&](const std::string& options) {
            return run_model(models::phold, options + option + path, {.ranks = 2}).err;
        };
        EXPECT_EQ(notes("--end 2"), "note: The earlier " + path + " is now " + path + ".earlier.\n");
        EXPECT_EQ(content_of(path + ".earlier"), "notes");
        for (const char* same : {"--end 2", "--end 3"}) EXPECT_EQ(notes(same), "");
        const std::string longer = content_of(path);
        EXPECT_THAT(notes("--end 1"), HasSubstr(".earlier-2"));
        EXPECT_TRUE(content_of(path + ".earlier-2") == longer);
        EXPECT_THAT(notes("--end 3 --seed 2"), HasSubstr(".earlier-3"));
        EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / ""), {}), 4);
    }
}

TEST(Files, AreWrittenThroughSymbolicLinks) {
    for (const std::string option : {" --trace ", " --checkpoint "}) {
        const ScratchFolder folder;
        std::filesystem::create_directory(folder / "far");
        std::filesystem::create_symlink("far/target", folder / "link");
        for (const char* end : {"--end 1", "--end 2"})
            EXPECT_EQ(run_model(models::phold, end + option + folder / "link").error, "");
        EXPECT_TRUE(std::filesystem::is_symlink(folder / "link"));
        EXPECT_GT(content_of(folder / "far/target").size(), 1000U);
    }
}

struct RecordScribe {
    static void finish(Report& report) { report.record("names", {{"name", "caf\xe9"}}); }
};

TEST(Files, GetNoTextThatTheirReadersCouldNotDecode) {
    const ScratchFolder folder;
    EXPECT_THAT(run_model([](Model& model) { model.add<RecordScribe>(); }, "--trace " + folder / "t").error,
                HasSubstr("a byte that is not UTF-8 after 'caf'"));
}

TEST(Files, TakeNoEventsWhoseColumnsAreDamaged) {
    const ScratchFolder folder;
    SimulatedNetwork({}).run([&](comm::Transport& transport) {
        detail::EventWriter writer(transport, folder.write("t", ""), nullptr, false);
        detail::TableBlock events{"/events", {{"time", detail::ColumnType::float64}}};
        events.add_row(1.0);
        writer.add(events);
        EXPECT_THAT(writer.finish().value_or(detail::Fault{}).message,
                    HasSubstr("a row of /events has time (real), but"));
    });
}

}  // namespace lazywarp::test
