#include <fmt/format.h>

#include <cmath>
#include <lazywarp/run.hpp>
#include <lazywarp/session.hpp>

#include "comm/collectives.hpp"
#include "comm/mpi_transport.hpp"
#include "core/cli/session_state.hpp"
#include "core/experiment/summary_points.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp {
namespace detail {
namespace {

/// The command line that says the same, so that a session's options are checked and read like a program's.
std::vector<std::string> words_for(const SessionOptions& options) {
    std::vector<std::string> words;
    // As part of one word, a value cannot be taken for an option.
    const auto add = [&](const std::string& name, const auto& value) {
        words.push_back(fmt::format("--{}={}", name, value));
    };
    for (const auto& [name, value] : options.parameters) add(name, text_of_value(value));
    if (options.end) add("end", *options.end);
    if (options.seed) add("seed", *options.seed);
    if (options.warm_up) add("warm-up", *options.warm_up);
    if (options.engine != SessionOptions::Engine::automatic) {
        add("engine", engine_name(options.engine));
    }
    if (options.placement != SessionOptions::Placement::automatic) {
        add("placement", placing_names().at(static_cast<std::size_t>(options.placement)));
    }
    if (options.memory) add("memory", *options.memory);
    if (options.check) add("check", true);
    if (!options.trace.empty()) add("trace", options.trace);
    if (!options.checkpoint.empty()) add("checkpoint", options.checkpoint);
    if (!options.resume.empty()) add("resume", options.resume);
    words.insert(words.end(), options.words.begin(), options.words.end());
    // Nor must a file be taken for an option.
    for (const std::string& file : options.files) words.push_back(file.starts_with('-') ? "./" + file : file);
    return words;
}

/// All ranks throw an `Error` together. Any other exception is this rank's alone, so the others would wait
/// for it for ever.
void abort_unless_shared(comm::Transport& transport, const std::function<void()>& work) {
    try {
        work();
    } catch (const Error&) {
        throw;
    } catch (...) {
        if (transport.size() > 1) transport.abort(current_exception_text());
        throw;
    }
}

}  // namespace

SessionState::SessionState(std::shared_ptr<comm::Transport> transport, const SessionOptions& options,
                           const Setup& setup, const Console& console)
    : transport_(std::move(transport)), model_{"model", "", setup} {
    abort_unless_shared(*transport_, [&] {
        launch_.emplace(*transport_, Invocation{model_, words_for(options), std::nullopt, &is_cancelled_},
                        console);
    });
}

Launch& SessionState::launch() {
    if (!launch_) throw Error("the session has finished");
    return *launch_;
}

Simulation& SessionState::simulation() {
    Simulation* const single_run = launch().simulation();
    if (single_run == nullptr) throw UsageError("an experiment has no steps; a session can only finish it");
    return *single_run;
}

Summary SessionState::finish() {
    Launch& unfinished = launch();
    std::optional<Summary> summary;
    try {
        abort_unless_shared(*transport_, [&] { summary = unfinished.finish(); });
    } catch (...) {
        launch_.reset();
        throw;
    }
    launch_.reset();
    return std::move(summary).value_or(Summary{});
}

}  // namespace detail

Session::Session(MPI_Comm communicator, const SessionOptions& options, const Setup& setup)
    : Session(std::make_unique<detail::SessionState>(comm::open_mpi_transport(communicator), options, setup,
                                                     detail::standard_console())) {}

Session::Session(std::unique_ptr<detail::SessionState> state) : state_(std::move(state)) {}
Session::Session(Session&& other) noexcept = default;
Session& Session::operator=(Session&& other) noexcept = default;
Session::~Session() = default;

void Session::run_until(Time time) {
    if (std::isnan(time)) throw Error("run_until needs a time that is a number");
    state_->simulation().run_until(time);
}

Summary Session::finish() { return state_->finish(); }

void Session::cancel() { state_->cancel(); }

Time Session::now() const { return state_->simulation().reached(); }

bool Session::is_over() const { return state_->simulation().is_over(); }

std::map<std::string, double> Session::results() { return state_->simulation().results_so_far(); }

void Session::send_bytes(ObjectId target, Time time, detail::Kind kind, detail::ByteView payload) {
    state_->simulation().send(target, time, kind, payload);
}

detail::Bytes Session::take_bytes(detail::Kind kind) { return state_->simulation().take_submitted(kind); }

bool Session::inspect(ObjectId id, detail::Kind kind, const std::function<void(const void*)>& visit) {
    bool is_here = false;
    state_->simulation().inspect(id, kind, [&](const void* object) {
        is_here = true;
        visit(object);
    });
    return is_here;
}

detail::Bytes Session::share(const std::function<void(detail::Bytes&)>& write) {
    comm::Transport& transport = state_->transport();
    detail::Bytes own;
    detail::on_all_ranks(transport, [&] { write(own); });
    return comm::broadcast(transport, comm::concatenate(transport, std::move(own)));
}

Summary run(MPI_Comm communicator, const std::vector<std::string>& options, const Setup& setup) {
    return Session(communicator, {.words = options}, setup).finish();
}

}  // namespace lazywarp
