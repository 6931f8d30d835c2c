#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <iostream>
#include <lazywarp/error.hpp>
#include <lazywarp/main.hpp>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "comm/mpi_handles.hpp"
#include "comm/mpi_transport.hpp"
#include "core/cli/exit_status.hpp"
#include "core/cli/launch.hpp"
#include "core/cli/parse.hpp"
#include "core/cli/signals.hpp"
#include "core/cli/trace_command.hpp"
#include "core/format/hdf5.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp {
namespace {

using detail::standard_console;
using Words = std::vector<std::string>;

/// How the program was called.
struct ProgramCall {
    /// The program's name, without its folder.
    std::string program = "lazywarp";
    Words words;

    ProgramCall(int argc, char** argv) {
        if (argc < 1) return;
        program = std::filesystem::path(argv[0]).filename().string();
        words.assign(argv + 1, argv + argc);
    }

    bool begins_with(const std::string& word) const { return !words.empty() && words.front() == word; }
    Words after_first_word() const { return {words.begin() + 1, words.end()}; }
};

int run_trace_command(const ProgramCall& call) {
    detail::hdf5::take_over_exit();
    return detail::run_trace_tool(call.program, call.after_first_word(), standard_console());
}

/// Starts MPI, runs `body` on all ranks of the job, and turns its outcome into an exit status. What changes
/// the whole process, such as its signal handlers, is done here, so a program that uses `run` or a `Session`
/// is spared it.
int run_on_all_ranks(const std::string& program, const std::function<void(comm::Transport&)>& body) {
    detail::hdf5::take_over_exit();
    comm::prefer_huge_pages();
    detail::catch_stop_signals();
    const comm::MpiSession session;
    detail::explain_crashes();
    const auto transport = comm::open_mpi_transport(MPI_COMM_WORLD, comm::Affinity::may_change);
    int status = 0;
    try {
        body(*transport);
        detail::on_all_ranks(*transport, [] { detail::flush_standard_output(std::cout); });
    } catch (const Error& error) {
        if (transport->rank() == 0) detail::print_error(std::cerr, program, error.what());
        const bool is_usage = dynamic_cast<const UsageError*>(&error) != nullptr;
        status = is_usage ? detail::usage_error_status : detail::failure_status;
    } catch (...) {
        transport->abort(detail::current_exception_text());
    }
    detail::run_status().phase = detail::RunStatus::Phase::finishing;
    // mpirun ends the job as soon as one rank fails, so none leaves before rank 0 has spoken.
    comm::barrier(*transport);
    return status;
}

std::string list_models(const std::string& program, const std::vector<NamedModel>& models) {
    std::string text = fmt::format("Usage: [mpirun -n N] {} MODEL [OPTIONS]\n\nModels:\n", program);
    for (const NamedModel& model : models) text += fmt::format("  {:<12}{}\n", model.name, model.description);
    return text +
           fmt::format("\n'{0} MODEL --help' lists the options, and '{0} trace --help' the tools for traces.",
                       program);
}

/// `command` is what the user has typed before the `words`.
void launch_from_shell(comm::Transport& transport, const NamedModel& model, const std::string& command,
                       const Words& words) {
    const detail::Invocation invocation{.model = model,
                                        .words = words,
                                        .command = command,
                                        .stop_signal = &detail::stop_signal(),
                                        .status = &detail::run_status()};
    detail::launch(transport, invocation, standard_console());
}

/// Runs the model that the first word names, or answers --help or --version.
void launch_named_model(comm::Transport& transport, const ProgramCall& call,
                        const std::vector<NamedModel>& models) {
    const std::string usage = list_models(call.program, models);
    if (call.words.empty()) throw UsageError("no model is named\n" + usage);
    const std::string& name = call.words.front();
    if (detail::is_help_word(name)) {
        if (transport.rank() == 0) std::cout << usage << '\n';
        return;
    }
    if (name == "--version") {
        if (transport.rank() == 0) std::cout << "lazywarp " LAZYWARP_VERSION "\n";
        return;
    }
    const auto model = std::ranges::find(models, name, &NamedModel::name);
    if (model == models.end()) throw UsageError(fmt::format("unknown model '{}'\n{}", name, usage));
    launch_from_shell(transport, *model, call.program + ' ' + name, call.after_first_word());
}

}  // namespace

int main(int argc, char** argv, const Setup& setup) {
    const ProgramCall call(argc, argv);
    // The model's input file may be called "trace", so the next word has to name a tool too.
    if (call.begins_with("trace") && call.words.size() > 1 && detail::is_trace_tool(call.words[1])) {
        return run_trace_command(call);
    }
    return run_on_all_ranks(call.program, [&](comm::Transport& transport) {
        launch_from_shell(transport, NamedModel{call.program, "", setup}, call.program, call.words);
    });
}

int main(int argc, char** argv, const std::vector<NamedModel>& models) {
    const ProgramCall call(argc, argv);
    if (call.begins_with("trace")) return run_trace_command(call);
    return run_on_all_ranks(call.program,
                            [&](comm::Transport& transport) { launch_named_model(transport, call, models); });
}

}  // namespace lazywarp
