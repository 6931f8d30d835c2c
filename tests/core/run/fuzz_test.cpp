#include <zlib.h>

#include <lazywarp/table.hpp>

#include "core/cli/trace_command.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/format/journal.hpp"
#include "core/input/input_file.hpp"
#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

// Seeded damage to each kind of file that lazywarp reads itself. Under the sanitizers, a reader must take it
// or refuse it with a message that names the file.
namespace lazywarp::test {
namespace {

/// Makes one to three small changes. Text gets mostly punctuation, and other files mostly changed bytes,
/// since a change of length would spoil all that follows.
std::string damaged(std::string text, Random& random, bool is_text) {
    constexpr std::string_view signs = "\"'#%,;\t \n\r=()[]{}.-01e\\<";
    for (int left = 1 + random.below(3); left > 0 && !text.empty(); --left) {
        const std::size_t at = random.below(text.size());
        const std::size_t length = 1 + random.below(random.chance(0.8) ? 3U : 40U);
        const char any = is_text && random.chance(0.95) ? signs[random.below(signs.size())]
                                                        : static_cast<char>(random.bits());
        const int way = random.below(is_text ? 5 : 12);
        if (way == 0) text.erase(at, length);
        if (way == 1) text.insert(at, text.substr(random.below(text.size()), length));
        if (way == 2) text.insert(at, length, any);
        if (way == 3 && random.chance(0.3)) text.resize(at);
        if (way >= 4) text[at] = random.chance(0.7) ? any : static_cast<char>(text[at] ^ 1);
    }
    return text;
}

/// `read` returns the error, if any. Some inputs must be taken and some refused, or the fuzzer reaches
/// nothing.
void fuzz(int trials, const std::string& name, const std::function<std::string(Random&)>& read) {
    int refused = 0;
    for (int trial = 0; trial < trials && !::testing::Test::HasFailure(); ++trial) {
        Random random(static_cast<std::uint64_t>(trial), 0);
        const std::string error = read(random);
        if (!error.empty()) ++refused;
        EXPECT_TRUE(error.empty() || error.find(name) != std::string::npos) << trial << ": " << error;
    }
    EXPECT_TRUE(refused > trials / 20 && refused < trials) << refused;
}

void fuzz_model(const ModelSetup& setup, const std::string& text, const std::string& options = "") {
    const ScratchFolder folder;
    fuzz(400, "input", [&](Random& random) {
        const Outcome outcome =
            run_model(setup, "--end 0 " + options + folder.write("input", damaged(text, random, true)));
        EXPECT_EQ(outcome.is_usage_error, !outcome.error.empty()) << outcome.error;
        return outcome.error;
    });
}

}  // namespace

TEST(Fuzz, NetlistsAndVectors) {
    const std::string netlist = LAZYWARP_SOURCE "/models/examples/accumulator.bench";
    fuzz_model(models::circuit, content_of(netlist), "--cluster 4 ");
    fuzz_model(models::circuit, "in0,in1,in2,in3,clear\n3\n0,1,0,1,0\n1,1,0,0,0\n00011\n",
               netlist + " --vectors ");
}

TEST(Fuzz, AbcsDialectAndBlif) {
    fuzz_model(models::circuit,
               "INPUT(a)\nOUTPUT(r)\nk = vdd\nm = MUX(a, k, gnd)\nt = LUT 0x2f ( a, m, r )\n"
               "r = DFFRSE( t, gnd, gnd, gnd, gnd )\n");
    fuzz_model(
        models::circuit,
        ".model top\n.inputs k a b \\\n c\n.outputs y z\n.subckt half x=a y=b s=t\n.subckt half x=t y=c s=y\n"
        ".subckt $_SDFFE_PN1P_ C=k D=y E=a R=b Q=z\n.latch z w re k 1 # a remark\n"
        ".names a b c t y z w a b v\n1-0-1-0-1 1\n.end\n\n"
        ".model half\n.inputs x y\n.outputs s\n.names x y s\n01 1\n10 1\n.exdc\n.names x s\n1 1\n.end\n");
}

TEST(Fuzz, WeightedEdges) {
    for (const char* text :
         {"0 1 {'weight': 4, 'at': (1, 'a')}\n1 2 {'weight': np.int64(2)}\n2 3 {}\n3 0 {'weight': 1}\n",
          ",source,target,weight\n0,0,1,4\n1,1,2,0.5\n2,2,3,1\n3,3,0,2\n",
          "% bip posweighted\n% 3 2 2\n1 1 3\n1 2 1\n2 2 5\n"})
        fuzz_model(models::epidemic, text, "--weights weight ");
}

TEST(Fuzz, Gzip) {
    const ScratchFolder folder;
    const std::string text = content_of(LAZYWARP_SOURCE "/models/examples/accumulator.bench");
    for (int member = 0; member < 2; ++member) {
        gzFile file = gzopen((folder / "packed").c_str(), "a");
        gzputs(file, text.c_str());
        gzclose(file);
    }
    const std::string packed = content_of(folder / "packed");
    fuzz(2000, "input", [&](Random& random) -> std::string {
        try {
            const std::string path = folder.write("input", damaged(packed, random, false));
            const std::string read = detail::read_input_file(path, 2 * text.size()).text;
            // What is cut before its second byte is no gzip, and what is cut between its members is whole.
            EXPECT_TRUE(read == text + text || read == text || read.size() < 2) << read;
            return "";
        } catch (const UsageError& error) {
            return error.what();
        }
    });
}

TEST(Fuzz, Toml) {
    fuzz_model(models::network, content_of(LAZYWARP_SOURCE "/models/examples/web_service.toml"));
}

TEST(Fuzz, Tables) {
    fuzz_model(models::epidemic, "# people\n4 4\n0 1\n1 2\n2 3\n\"3\" 0\n");
    fuzz(5000, "input", [](Random& random) -> std::string {
        const InputFile file{"input",
                             damaged("Title\nname;x\n\"a;\"\"b\";1,5\n'c';2 # d\n\ne;3\n", random, true)};
        try {
            for (TableReader rows(file); rows.next();) rows.number(1);
            return "";
        } catch (const UsageError& error) {
            return error.what();
        }
    });
}

TEST(Fuzz, Placements) {
    const ScratchFolder folder;
    fuzz(300, "input", [&](Random& random) {
        const std::string path =
            folder.write("input", damaged("first,last,rank\n0,3,1\n4,4,0\n5,11,2\n", random, true));
        return run_model(models::phold, "--objects 12 --end 1 --load-placement " + path, {.ranks = 2}).error;
    });
}

// The checksums are made to fit, so that the damage reaches the records.
TEST(Fuzz, Checkpoints) {
    const ScratchFolder folder;
    for (const auto& [setup, options] : {std::pair<ModelSetup, std::string>{workshop, "--bays 1"},
                                         {models::torus, "--size 2 --customers 9 --service 1"},
                                         {scribble, ""},
                                         {fairground, "--fields 1"}}) {
        std::filesystem::remove(folder / "good");
        ASSERT_EQ(run_model(setup, options + " --end 3 --checkpoint " + folder / "good").error, "");
        detail::CheckpointReader good(folder / "good");
        const std::array blocks{good.header().encode(), good.next_block()};
        std::ostringstream end;
        end << " --end " << std::setprecision(17) << std::nextafter(good.header().totals.last_time, forever);
        fuzz(200, "input", [&, &setup = setup, &options = options](Random& random) {
            const detail::Claim claim(folder / "input");
            detail::CheckpointWriter file(claim);
            const std::size_t victim = random.chance(0.1) ? 0 : 1;
            for (const Bytes& block : blocks) {
                const std::string text(detail::text_of(block));
                const std::string bytes = &block == &blocks[victim] ? damaged(text, random, false) : text;
                file.append(std::as_bytes(std::span(bytes)));
            }
            file.commit();
            const Outcome outcome = run_model(setup, options + end.str() + " --resume " + folder / "input");
            // A model may well fail on a value that it was never given.
            return outcome.error.find(" failed ") == std::string::npos ? outcome.error : "";
        });
    }
}

TEST(Fuzz, CheckpointsOfExperiments) {
    const ScratchFolder folder;
    const std::string options = "--fields 1 --end 1 --replications 1 ";
    ASSERT_EQ(run_model(fairground, options + "--checkpoint " + folder / "good").error, "");
    detail::CheckpointReader good(folder / "good");
    const Bytes run = good.next_block();
    fuzz(200, "input", [&](Random& random) {
        const detail::Claim claim(folder / "input");
        detail::CheckpointWriter file(claim);
        file.append(good.header().encode());
        const std::string bytes = damaged(std::string(detail::text_of(run)), random, false);
        file.append(std::as_bytes(std::span(bytes)));
        file.publish();
        const Outcome outcome = run_model(fairground, options + "--resume " + folder / "input");
        return outcome.error + outcome.err;
    });
}

TEST(Fuzz, TraceParts) {
    const ScratchFolder folder;
    {
        detail::Journal journal(folder / "good", {.run = {"test", "{}", 1, 4}, .kinds = {"a"}}, {}, {0});
        journal.add_name(1, "one");
        for (std::uint32_t step = 1; step < 6; ++step) {
            const detail::Event event{{{1.0 * step, 0, 0, 0}, 1, 0}, {}};
            journal.add_event(event);
            journal.add_record(event, 1, event.time,
                               detail::encode_record("r", std::array{Field("n", step), Field("t", "text")}));
            if (step % 3 == 0) journal.flush(event);
        }
        journal.flush(detail::Key::never());
    }
    const std::string good = content_of(folder / "good");
    fuzz(300, "input", [&](Random& random) {
        std::filesystem::remove(folder / "input");
        std::filesystem::create_directory(folder / "input.parts");
        folder.write("input.parts/rank-0", damaged(good, random, false));
        std::ostringstream out;
        std::ostringstream err;
        if (detail::run_trace_tool("test", {"recover", folder / "input"}, {out, err}) == 0)
            detail::run_trace_tool("test", {"summary", folder / "input"}, {out, err});
        return err.str();
    });
}

}  // namespace lazywarp::test
