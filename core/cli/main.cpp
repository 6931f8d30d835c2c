#include <fmt/format.h>

#include <filesystem>
#include <iostream>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "comm/mpi_handles.hpp"
#include "comm/mpi_transport.hpp"
#include "core/cli/launch.hpp"
#include "core/cli/signals.hpp"
#include "core/cli/trace_command.hpp"
#include "core/format/hdf5.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp {
namespace {

using detail::standard_console;
using Words = std::vector<std::string>;

/// Runs `body(transport, program name, words)` on all ranks of the job, and turns its outcome into an exit
/// status. All that changes the whole process happens here, so a program that has its own `main` is spared
/// it.
template <class Body>
int run_program(int argc, char** argv, bool has_list, Body body) {
    const std::string program = argc > 0 ? std::filesystem::path(argv[0]).filename().string() : "lazywarp";
    const Words words(argv + std::min(argc, 1), argv + argc);
    detail::hdf5::take_over_exit();
    // Where there is no list of models, an input file may be called "trace".
    if (!words.empty() && words[0] == "trace" &&
        (has_list || (words.size() > 1 && detail::is_trace_tool(words[1])))) {
        return detail::run_trace_tool(program, {words.begin() + 1, words.end()}, standard_console());
    }
    comm::prefer_huge_pages();
    detail::catch_stop_signals();
    const comm::MpiSession session;
    detail::explain_crashes();
    const auto transport = comm::open_mpi_transport(MPI_COMM_WORLD, comm::Affinity::may_change);
    int status = 0;
    try {
        body(*transport, program, words);
        detail::on_all_ranks(*transport, [] {
            if (!std::cout.flush()) throw Error("cannot write to standard output");
        });
    } catch (const Error& error) {
        if (transport->rank() == 0)
            std::cerr << fmt::format("{}: error: {}\n", program, error.what()) << std::flush;
        status = dynamic_cast<const UsageError*>(&error) != nullptr ? 2 : 1;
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

}  // namespace

int main(int argc, char** argv, const Setup& setup) {
    return run_program(
        argc, argv, false, [&](comm::Transport& transport, const std::string& program, const Words& words) {
            detail::launch(
                transport,
                {{program, "", setup}, words, program, &detail::stop_signal(), &detail::run_status()},
                standard_console());
        });
}

int main(int argc, char** argv, const std::vector<NamedModel>& models) {
    return run_program(
        argc, argv, true, [&](comm::Transport& transport, const std::string& program, const Words& words) {
            if (words.empty()) throw UsageError("no model is named\n" + list_models(program, models));
            const std::string& name = words.front();
            if (name == "--help" || name == "-h" || name == "--version") {
                const std::string text =
                    name == "--version" ? "lazywarp " LAZYWARP_VERSION : list_models(program, models);
                if (transport.rank() == 0) std::cout << text << '\n';
                return;
            }
            const auto model = std::find_if(models.begin(), models.end(),
                                            [&](const auto& known) { return known.name == name; });
            if (model == models.end())
                throw UsageError(fmt::format("unknown model '{}'\n{}", name, list_models(program, models)));
            detail::launch(transport,
                           {*model,
                            {words.begin() + 1, words.end()},
                            program + ' ' + name,
                            &detail::stop_signal(),
                            &detail::run_status()},
                           standard_console());
        });
}

}  // namespace lazywarp
