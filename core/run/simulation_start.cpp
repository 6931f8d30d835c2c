// How a simulation starts, from the model's `start` or from a checkpoint.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "comm/collectives.hpp"
#include "core/run/lifecycle.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {

Simulation::Simulation(comm::Transport& transport, const Job& job, const Console& console)
    : transport_(transport),
      job_(job),
      end_(job.blueprint.end()),
      console_(console),
      warm_up_{job.options.warm_up, job.options.warm_up > 0},
      files_(transport, job, console.err),
      ledger_(files_.journal(), job.records, console.out, console.err, files_.outputs),
      runtime_(transport, job, first_plan(transport, job, files_, widest_plan_), services_),
      progress_(console, transport.rank() == 0 ? job.options.progress_seconds : 0, end_, job.blueprint.goal) {
    if (files_.checkpoint || files_.trace) status_.has_work_to_save = true;
    runtime_.make_first_engine(supervisor_);
    guarded([&] { start(); });
}

void Simulation::start() {
    if (files_.trace) trace_names();
    // The model's own files are not touched until the checkpoint has been read.
    if (files_.resumption) resume();
    files_.open_outputs(transport_, job_.blueprint);
    if (!files_.resumption) {
        const std::size_t most_bytes = runtime_.share_of_host(runtime_.plan().ranks);
        start_objects(transport_, kernel_, runtime_.engine(), most_bytes, job_.restores_objects());
        timed_statistics_.catch_up(0, runtime_.engine());
    }
    move_driver_.start(widest_plan_, resident_before_);

    // An object may have called `stop` in its `start`.
    const Time stop = comm::all_reduce(transport_, ledger_.stop(),
                                       [](Time& into, Time other) { into = std::min(into, other); });
    ledger_.agree_on_stop(stop);
    supervisor_.start_clock();
    schedule_checkpoint();
}

void Simulation::trace_names() {
    const ObjectNames& names = job_.blueprint.names;
    const Placement& placement = kernel_.objects.placement();
    on_all_ranks(transport_, [&] {
        if (names.empty()) return;
        for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
            const ObjectId id = placement.id_at(index);
            if (const auto name = names.find(id)) files_.journal()->add_name(id, *name);
        }
    });
}

void Simulation::resume() {
    const CheckpointHeader& header = files_.resumption->header();
    timed_statistics_.resume_at(std::min(header.cut.time, header.stop));
    ledger_.stop_at(header.stop);
    events_from_outside_ = header.events_from_outside;
    if (header.cut < Key::never()) {
        facts_.next = header.cut;
    } else {
        // No events were left, but a session may send more for any time after the last.
        facts_.next = start_of(std::nextafter(header.totals.last_time, forever));
    }
    files_.resumption->restore(kernel_, runtime_.engine());
    root_log_.write(LogCategory::run, "resumed from {} at time {:.6g}, after {} events", job_.options.resume,
                    reached(), header.totals.committed);
    if (transport_.rank() == 0) warn_if_program_differs(header.program);
}

void Simulation::warn_if_program_differs(const StoredProgram& stored) const {
    if (stored.versions.is_format_1 || stored.checksum == files_.program.checksum) return;
    const std::string warning = fmt::format(
        "warning: the program differs from the one that wrote {}; if a type's members or a process's waits "
        "have changed places or meaning, the results are wrong\n",
        job_.options.resume);
    console_.err << warning << std::flush;
}

}  // namespace lazywarp::detail
