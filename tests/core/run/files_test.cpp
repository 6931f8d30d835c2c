#include <sys/inotify.h>
#include <unistd.h>

#include "core/parallel_io/shared_file.hpp"
#include "core/tools/tools.hpp"
#include "core/tracing/table_writer.hpp"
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

TEST(Files, HaveAWarningForEachTableThatIsNamedInVain) {
    const auto warnings = [](const std::string& options) {
        const ScratchFolder folder;
        return run_model(models::epidemic, "--people 20 --trace " + folder / "t" + options, {.ranks = 2}).err;
    };
    EXPECT_EQ(warnings(" --trace-tables events,records,records/infections"), "");
    EXPECT_EQ(warnings(" --trace-tables events,records/infection"),
              "warning: --trace-tables names records/infection, but there were no rows for such a table\n");
    EXPECT_THAT(warnings(" --trace-tables results"), HasSubstr("names results, but"));
    EXPECT_THAT(warnings(" --sweep degree=2,4 --trace-tables results"), ::testing::Not(HasSubstr("table")));
    EXPECT_THAT(warnings(" --sweep degree=2,4 --trace-tables gvt,series"),
                AllOf(HasSubstr("an experiment has no table gvt"), HasSubstr("names series, but")));
}

TEST(Files, HavePartsThatAreAlignedToTheLargestPageOfAnyHost) {
    for (const int ranks_per_host : {1, 3}) {
        SimulatedNetwork({.ranks = 3, .ranks_per_host = ranks_per_host}).run([&](comm::Transport& transport) {
            const std::uint64_t own_page = transport.rank() == 1 ? 65536 : 4096;
            EXPECT_EQ(detail::part_alignment(transport, own_page), ranks_per_host == 1 ? 65536U : 1U);
        });
    }
}

/// Starts to watch the folder of a trace's parts, which exists only during the run.
struct PartsWatcher {
    static void finish(Report& report) {
        inotify_add_watch(report.config<int>(), report.config<std::string>().c_str(),
                          IN_CLOSE_WRITE | IN_DELETE);
    }
};

// NFS keeps a file that is removed while it is open, under another name.
TEST(Files, AJournalIsClosedBeforeItIsRemoved) {
    const ScratchFolder folder;
    const int watcher = inotify_init1(IN_NONBLOCK);
    const auto setup = [&](Model& model) {
        model.add<PartsWatcher>();
        model.set_config(watcher);
        model.set_config(folder / "t.parts");
    };
    run_model(setup, "--trace " + folder / "t");
    alignas(inotify_event) std::array<std::byte, 4096> bytes{};
    const auto size =
        static_cast<std::size_t>(std::max<ssize_t>(read(watcher, bytes.data(), bytes.size()), 0));
    close(watcher);
    std::vector<std::uint32_t> seen;
    for (std::size_t at = 0; at < size;) {
        const auto* event = reinterpret_cast<const inotify_event*>(&bytes[at]);
        if (event->len > 0 && std::string_view(event->name) == "rank-0") seen.push_back(event->mask);
        at += sizeof *event + event->len;
    }
    EXPECT_THAT(seen, ::testing::ElementsAre(IN_CLOSE_WRITE, IN_DELETE));
}

TEST(Files, AnEmptyFolderOfPartsIsNoKilledRun) {
    const ScratchFolder folder;
    std::filesystem::create_directory(folder / "t.parts");
    std::ostringstream out;
    detail::recover_trace(folder / "t", "", out);
    EXPECT_THAT(out.str(), HasSubstr("nothing to recover"));
    EXPECT_TRUE(std::filesystem::create_directory(folder / "t.parts"));
    EXPECT_EQ(run_model(models::phold, "--end 1 --trace " + folder / "t", {.ranks = 2}).err, "");
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / ""), {}), 1);
}

/// Each event prints two lines to one file and one to another, and records a row. Many times tie.
struct Diarist {
    struct Files {
        OutputFile first;
        OutputFile second;
    };

    static void start(Context& ctx) { ctx.send(ctx.self(), 1.0, 0); }
    static void on(Context& ctx, int entry) {
        const auto& files = ctx.config<Files>();
        const std::string line = std::to_string(ctx.now()) + " at " + std::to_string(ctx.self());
        ctx.print(files.first, line + std::string(ctx.random().below(200U), '.'));
        ctx.print(files.second, line);
        ctx.print(files.first, "and more");
        ctx.record("entries",
                   {{"time", ctx.now()}, {"self", ctx.self()}, {"entry", entry}, {"square", entry * entry}});
        ctx.send(ctx.random().below(400U), ctx.random().below(3U) + 0.5, entry + 1);
    }
};

void diarists(Model& model) {
    model.output_file("unused", "");
    const Diarist::Files files{model.output_file("first", ""), model.output_file("second", "")};
    model.set_heading(files.first, "a heading\n");
    model.set_config(files);
    model.add(400, [](ObjectId) { return Diarist{}; });
}

TEST(Files, AreWrittenByAllRanksWithNoneHandlingAllLinesOrRecords) {
    const ScratchFolder folder;
    const auto run = [&](const std::string& name, const NetworkShape& shape, const std::string& options) {
        const std::string stem = folder / name;
        Outcome outcome = run_model(diarists,
                                    "--end 200 --first " + stem + ".1 --second " + stem + ".2 --trace " +
                                        stem + ".h5 --trace-tables records " + options,
                                    shape);
        EXPECT_EQ(outcome.error, "");
        return outcome;
    };
    const auto expect_same_files = [&](const std::string& name) {
        EXPECT_TRUE(content_of(folder / (name + ".1")) == content_of(folder / "alone.1"));
        EXPECT_TRUE(content_of(folder / (name + ".2")) == content_of(folder / "alone.2"));
        EXPECT_EQ(detail::first_difference(detail::TraceReader(folder / (name + ".h5")),
                                           detail::TraceReader(folder / "alone.h5")),
                  std::nullopt);
    };
    const std::size_t rows = run("alone", {}, "").summary.committed;
    const std::size_t text_bytes = content_of(folder / "alone.1").size();
    ASSERT_GT(rows, 50'000U);

    const Outcome spread = run("spread", {.ranks = 13, .ranks_per_host = 4}, "--placement model");
    expect_same_files("spread");
    EXPECT_GT(spread.summary.rollbacks, 0U);
    EXPECT_LT(spread.traffic.most_bulk_bytes, text_bytes / 2);
    EXPECT_GT(run("moved", {.ranks = 3}, "--placement random").summary.rebalances, 0U);
    expect_same_files("moved");
}

TEST(Files, TakeNoEventsWhoseColumnsAreDamaged) {
    const ScratchFolder folder;
    SimulatedNetwork({}).run([&](comm::Transport& transport) {
        detail::TableWriter writer(transport, folder.write("t", ""), nullptr, detail::events_table(), false);
        detail::TableBlock events{"/events", {{"time", detail::ColumnType::float64}}};
        events.add_row(1.0);
        writer.add(events);
        EXPECT_THAT(writer.finish().value_or(detail::Fault{}).message,
                    HasSubstr("a row of /events has time (real), but"));
    });
}

}  // namespace lazywarp::test
