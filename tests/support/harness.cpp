#include "tests/support/harness.hpp"

#include <fstream>
#include <iterator>

#include "core/calendar/event_set.hpp"
#include "core/cli/launch.hpp"
#include "core/engine/parallel/wire.hpp"
#include "core/kernel/fault.hpp"
#include "gvt/mattern.hpp"

namespace lazywarp::test {
namespace {

using detail::Key;

Key earliest_in_flight(const SimulatedNetwork& network) {
    Key earliest = Key::never();
    detail::PayloadPool payloads;
    network.for_each_in_flight([&](const SimulatedNetwork::Packet& packet) {
        if (packet.tag > comm::Tag::versions) return;
        comm::ByteReader in(packet.bytes);
        for (in.take(sizeof(detail::BatchHeader)); !in.empty();) {
            if (packet.tag == comm::Tag::versions) {
                earliest = std::min(earliest, comm::ByteReader(in.get_sized()).get<Key>());
                continue;
            }
            const bool is_anti = packet.tag == comm::Tag::anti_messages;
            earliest = std::min<Key>(earliest,
                                     is_anti ? in.get<detail::EventId>() : detail::read_event(in, payloads));
        }
    });
    network.for_each_put_in_flight([&](std::span<const std::uint64_t> words) {
        earliest = std::min<Key>(earliest, detail::id_in(comm::CancelWindow::decode(words.data())));
    });
    return earliest;
}

void watch_gvt(SimulatedNetwork& network) {
    network.on_post = [&network, also = network.on_post,
                       checked = std::uint64_t{0}](const SimulatedNetwork::Packet& packet) mutable {
        if (also) also(packet);
        if (packet.tag != comm::Tag::gvt) return;
        const auto control = comm::ByteReader(packet.bytes).get<gvt::Mattern::Control>();
        if (control.step != gvt::Mattern::Control::Step::result || control.round <= checked) return;
        checked = control.round;
        if (earliest_in_flight(network) < control.status.gvt()) {
            throw std::logic_error("the GVT has passed something that is in flight");
        }
    };
}

}  // namespace

Outcome run_model(const ModelSetup& setup, const std::string& options, const NetworkShape& shape,
                  const std::function<void(const SimulatedNetwork::Packet&)>& on_post) {
    const auto has = [&](const char* word) { return options.find(word) != std::string::npos; };
    std::istringstream stream(options);
    const std::vector<std::string> words{std::istream_iterator<std::string>(stream), {}};
    std::ostringstream out;
    std::ostringstream err;
    std::vector<Outcome> outcomes(static_cast<std::size_t>(shape.ranks));
    SimulatedNetwork network(shape);
    network.on_post = on_post;
    if (!has("--replications") && !has("--sweep") && !has("--precision")) watch_gvt(network);
    network.run([&](comm::Transport& transport) {
        Outcome& own = outcomes[static_cast<std::size_t>(transport.rank())];
        const auto fault = detail::attempt([&] {
            own.summary =
                detail::launch(transport, {{"test", "", setup}, words, std::nullopt, &network.signal},
                               {out, err})
                    .value_or(Summary{});
        });
        own.error = fault ? fault->message : "";
        own.is_usage_error = fault && fault->is_usage;
    });
    for (const Outcome& other : outcomes) expect_same_answer(other, outcomes.front());
    Outcome outcome = outcomes.front();
    outcome.out = out.str();
    outcome.err = err.str();
    outcome.traffic = network.traffic();
    return outcome;
}

void expect_same_answer(const Outcome& actual, const Outcome& oracle) {
    EXPECT_EQ(actual.error, oracle.error);
    EXPECT_EQ(actual.summary.committed, oracle.summary.committed);
    EXPECT_EQ(actual.summary.digest, oracle.summary.digest);
    EXPECT_EQ(actual.summary.stop_reason, oracle.summary.stop_reason);
    EXPECT_EQ(actual.summary.results, oracle.summary.results);
    EXPECT_TRUE(actual.out == oracle.out) << "the printed output differs";
}

Oracle::Oracle(ModelSetup setup, std::string options)
    : setup_(std::move(setup)), options_(std::move(options)), answer_(run_model(setup_, options_)) {
    EXPECT_EQ(answer_.error, "") << options_;
}

Outcome Oracle::expect_answer(const NetworkShape& shape, const std::string& engine_options) const {
    const std::string options = options_ + ' ' + engine_options;
    SCOPED_TRACE(options + " on " + std::to_string(shape.ranks) + " ranks, schedule " +
                 std::to_string(shape.seed));
    Outcome actual;
    EXPECT_NO_THROW(actual = run_model(setup_, options, shape));
    expect_same_answer(actual, answer_);
    return actual;
}

Outcome expect_oracle_answer(const ModelSetup& setup, const std::string& options, const NetworkShape& shape,
                             const std::string& engine_options) {
    return Oracle(setup, options).expect_answer(shape, engine_options);
}

NetworkShape random_shape(std::uint64_t seed, int most_ranks) {
    Random random(seed, 1);
    // Uniform in the logarithm, so that most schedules are cheap.
    const auto ranks = static_cast<int>(2 * std::pow((most_ranks + 1) / 2.0, random.uniform()));
    return {.ranks = seed % 100 == 0 ? most_ranks : ranks,
            .seed = seed,
            .ranks_per_host = 1 << random.below(7),
            .host_windows = random.chance(0.8),
            .global_window = random.chance(0.5),
            .kept_puts = seed % 16 == 5 ? 1 : 0.1,
            .latency = random.lognormal(15e-6, 20e-6),
            .slow_rank = random.chance(0.05) ? random.below(ranks) : -1};
}

std::string random_timewarp_options(const NetworkShape& shape) {
    Random random(shape.seed, 2);
    const auto one_of = [&](const std::string& option, const std::vector<std::string>& values) {
        return " --" + option + ' ' + values[random.below(values.size())];
    };
    std::string options = one_of("lps-per-rank", {"1", "1", "2", "5"});
    options += one_of("cancel-via", {"auto", "messages", shape.global_window ? "rma" : "auto"});
    options += one_of("gvt", {"lazy", "eager"});
    options += one_of("cancellation", {"aggressive", "lazy"});
    if (random.chance(0.2))
        options += one_of("queue", detail::queue_names()) + one_of("calendar", {"hybrid", "lazy-hybrid"});
    options += one_of("state-saving", {"lazy", "lazy", "eager", "periodic"});
    options += one_of("optimism", {"adaptive", "adaptive", "unlimited", "0.5"});
    options += one_of("memory", {"64K", "1G"});
    return random.chance(0.5) ? options + one_of("placement", {"block", "round-robin"}) : options;
}

std::string content_of(const std::string& path) {
    std::ostringstream content;
    content << std::ifstream(path, std::ios::binary).rdbuf();
    return content.str();
}

ScratchFolder::ScratchFolder() {
    std::string pattern = std::filesystem::temp_directory_path() / "lazywarp-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
    path_ = pattern;
}

ScratchFolder::~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

std::string ScratchFolder::write(const std::string& name, const std::string& content) const {
    std::ofstream(path_ / name, std::ios::binary) << content;
    return path_ / name;
}

}  // namespace lazywarp::test
