#pragma once

#include "core/cli/job_maker.hpp"
#include "core/experiment/outputs.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {

Console standard_console();

/// From the words of a command line to the summary. A `Session` steps its simulation on the way, and a
/// program only finishes it. The constructor and `finish` are collective.
class Launch {
public:
    /// Sets the model up. If that is for a single run, it starts it.
    Launch(comm::Transport& transport, Invocation invocation, const Console& console);

    /// Null for an experiment, and after --help.
    Simulation* simulation() { return simulation_ ? &*simulation_ : nullptr; }
    /// With --help there is no summary. For a call from a shell, which has printed them, its replications
    /// lack their results.
    std::optional<Summary> finish();

private:
    bool is_root() const { return transport_.rank() == 0; }
    void warn(const std::string& text) const;
    void warn_of_options();
    void start_single_run();
    Findings finish_single_run();
    Findings run_all();

    comm::Transport& transport_;
    Invocation invocation_;
    Console console_;
    JobMaker maker_;
    std::optional<Job> job_;
    Warnings first_file_warnings_;
    /// With --json, standard output belongs to the summary alone.
    std::optional<Console> models_console_;

    // For a single run.
    ResultKinds kinds_;
    std::optional<ResultFiles> files_;
    std::optional<Simulation> simulation_;
};

inline std::optional<Summary> launch(comm::Transport& transport, const Invocation& invocation,
                                     const Console& console) {
    return Launch(transport, invocation, console).finish();
}

}  // namespace lazywarp::detail
