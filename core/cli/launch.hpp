#pragma once

#include <optional>
#include <string>

#include "comm/transport.hpp"
#include "core/cli/invocation.hpp"
#include "core/cli/job_maker.hpp"
#include "core/experiment/experiment.hpp"
#include "core/experiment/result_files.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {

/// The process's standard output and standard error.
Console standard_console();

/// Takes an invocation all the way from its words to the summary, for a single run or an experiment.
/// `lw::main`, `lw::run` and `Session` all go through it. A `Session` steps the simulation on the way, and
/// the others only finish it. The constructor and `finish` are collective.
class Launch {
public:
    /// Sets the model up. If that is for a single run, it starts it.
    Launch(comm::Transport& transport, Invocation invocation, const Console& console);

    /// Null for an experiment, and after --help.
    Simulation* simulation() { return simulation_ ? &*simulation_ : nullptr; }
    /// Runs to the end, and prints the summary if that is wanted. With --help there is no summary. After a
    /// call from a shell, the replications in the summary lack their results, as nobody would read them.
    std::optional<Summary> finish();

private:
    bool is_root() const { return transport_.rank() == 0; }
    void warn(const std::string& text) const;
    void warn_of_options();
    void warn_of_swept_files();
    void start_single_run();
    Findings finish_single_run();
    Findings run_whole_experiment();

    comm::Transport& transport_;
    Invocation invocation_;
    Console console_;
    JobMaker maker_;
    /// The single run, or the experiment as a whole. Empty after --help.
    std::optional<Job> job_;
    /// The warnings about input files that were printed at the start.
    Warnings printed_file_warnings_;
    /// Where the model prints. With --json that is standard error, as standard output belongs to the summary.
    std::optional<Console> models_console_;

    // For a single run.
    ResultKinds kinds_;
    std::optional<ResultFiles> files_;
    std::optional<Simulation> simulation_;
};

/// Collective: runs an invocation in one go.
inline std::optional<Summary> launch(comm::Transport& transport, const Invocation& invocation,
                                     const Console& console) {
    return Launch(transport, invocation, console).finish();
}

}  // namespace lazywarp::detail
