#include "core/experiment/experiment.hpp"

#include <fmt/format.h>

#include <functional>
#include <lazywarp/error.hpp>
#include <map>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/checkpoint/describe_program.hpp"
#include "core/experiment/conclusion.hpp"
#include "core/experiment/dealer.hpp"
#include "core/experiment/design_points.hpp"
#include "core/experiment/experiment_checkpoint.hpp"
#include "core/experiment/legacy_runs.hpp"
#include "core/experiment/result_files.hpp"
#include "core/experiment/silent_console.hpp"
#include "core/experiment/wire.hpp"
#include "core/job/progress.hpp"
#include "core/job/run_status.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {
namespace {

/// Many runs of one model, on all ranks. `DesignPoints` makes their jobs, the `Dealer` spreads them over the
/// ranks, and on rank 0 the `Scoreboard` adds them up.
class Experiment {
public:
    /// Collective: checks all input, claims the files, and takes over the runs of a checkpoint.
    Experiment(comm::Transport& transport, const Job& whole, JobSource& source, const Console& console)
        : transport_(transport),
          whole_(whole),
          options_(whole.options),
          points_(transport, whole, source),
          console_(console),
          board_(options_.design, is_root() ? points_.descriptions().size() : 0,
                 std::bind_front(&Experiment::keep_records, this)) {
        for (const Design::Precision& wanted : options_.design.precisions) {
            points_.require_result(wanted.result);
        }
        if (whole.status != nullptr) whole.status->has_work_to_save = true;
        on_all_ranks(transport_, [&] {
            if (is_root()) open_files();
        });
        if (uses_checkpoint()) legacy_runs_.enter(transport_, points_, board_, console_.err);
    }

    /// Collective.
    Findings run() {
        // Only rank 0 knows how many runs a checkpoint has left to do.
        const Bytes runs = comm::broadcast(transport_, Bytes(bytes_of(board_.runs_to_deal())));
        Dealer dealer(transport_, ByteReader(runs).get<std::uint64_t>(), whole_.stop_signal);
        const std::size_t bytes_per_rank = comm::host_memory_bytes() / transport_.host_ranks().size();
        host_bytes_ = bytes_per_rank * dealer.group().host_ranks().size();
        begun_ = transport_.seconds();
        or_abort(transport_, [&] { work(dealer); });

        Findings findings;
        on_all_ranks(transport_, [&] {
            if (is_root()) findings = finish();
        });
        findings.summary = decode_summary(comm::broadcast(transport_, encode_summary(findings.summary)));
        findings.failure = attempt([&] { agree_on(transport_, findings.failure); });
        return findings;
    }

private:
    bool is_root() const { return transport_.rank() == 0; }
    double seconds() const { return transport_.seconds() - begun_; }
    bool uses_checkpoint() const { return !options_.checkpoint.empty() || !options_.resume.empty(); }

    void open_files() {
        files_.emplace(options_, console_.err);
        if (uses_checkpoint()) open_checkpoint();
    }

    /// Reads the stored runs, and gives each to the points that it belongs to.
    void open_checkpoint() {
        // Two points have one identity if a sweep has the same value twice.
        std::multimap<std::string, std::uint64_t> points_by_identity;
        for (std::uint64_t index = 0; index < points_.descriptions().size(); ++index) {
            points_by_identity.emplace(points_.descriptions()[index].identity, index);
        }
        const auto take = [&](const std::string& identity, const RunRecord& run) {
            // A seed below the first wraps around, and so is out of range too.
            const std::uint64_t replication = run.replication.seed - options_.seed;
            const auto [first, last] = points_by_identity.equal_range(identity);
            if (first == last || replication >= options_.design.replications) return false;
            for (auto point = first; point != last; ++point) {
                const RunNumber number{point->second, replication};
                if (run.kinds) {
                    board_.add(number, run);
                } else {
                    legacy_runs_.add(number, run);
                }
            }
            return true;
        };
        const StoredProgram program{.checksum = describe_program(points_.job({}, 1).blueprint).checksum};
        checkpoint_.emplace(options_, CheckpointHeader{whole_.run, {}, Key::first(), program}, take,
                            console_.err);
    }

    /// Writes to a file while runs are under way. Other ranks count on rank 0 then, so it must not throw. The
    /// first failure is kept instead, and ends the experiment in good order.
    void write_during_runs(const std::function<void()>& write) {
        if (!file_fault_) file_fault_ = attempt(write);
    }

    void keep_records(std::uint64_t point, std::uint64_t seed, ByteView records) {
        write_during_runs([&] { files_->add_records(point, seed, records); });
    }

    void add_result(const RunNumber& number, RunRecord run) {
        if (checkpoint_ && run.error.empty()) {
            const std::string& identity = points_.descriptions()[number.point].identity;
            write_during_runs([&] { checkpoint_->append(identity, run, seconds()); });
        }
        board_.add(number, std::move(run));
    }

    void work(Dealer& dealer) {
        Progress progress(console_, is_root() ? options_.progress_seconds : 0, forever);
        const std::uint64_t resumed = board_.runs_counted();
        // Rank 0 asks this often, also within its own runs, so it serves to show the progress too.
        const auto is_done = [&] {
            const bool may_end_sooner = !options_.design.precisions.empty();
            progress.show_runs(seconds(), board_.runs_counted(), board_.runs_counted() - resumed,
                               board_.runs_in_all(), may_end_sooner);
            return board_.is_done() || file_fault_;
        };
        Dealer::Agenda agenda{.next_run = [&] { return board_.deal(); },
                              .runs_left = [&] { return board_.runs_to_deal(); },
                              .add_result = std::bind_front(&Experiment::add_result, this),
                              .is_done = is_done};
        dealer.work(std::move(agenda), [&](const RunNumber& number) { return run_one(dealer, number); });
    }

    /// Collective in the dealer's group. Returns nothing if the run was stopped.
    std::optional<RunRecord> run_one(Dealer& dealer, const RunNumber& number) {
        RunRecord record{.replication = {options_.seed + number.replication, "", {}}};
        const std::string words = points_.descriptions()[number.point].words(record.replication.seed);
        if (whole_.status != nullptr) whole_.status->run = words.c_str();
        const auto fault = attempt([&] { simulate_into(record, dealer, number); });
        if (whole_.status != nullptr) whole_.status->run = nullptr;
        if (fault) {
            // An object's `finish` may well fail on a run that was cut short. That is no error of the model.
            const bool was_halted = comm::any(dealer.group(), dealer.halt());
            if (was_halted) return std::nullopt;
            record.error = fmt::format("the run with {} failed: {}", words, fault->message);
            record.is_usage_error = fault->is_usage;
            return record;
        }
        if (record.stop_reason == "signal") return std::nullopt;
        return record;
    }

    /// Collective in the dealer's group: carries out one run, and fills in its record.
    void simulate_into(RunRecord& record, Dealer& dealer, const RunNumber& number) {
        comm::Transport& group = dealer.group();
        ResultKinds kinds;
        SilentConsole silence;
        Job job;
        on_all_ranks(group, [&] { job = points_.job(number, group.size()); });
        job.stop_signal = &dealer.halt();
        job.poll_experiment = [&] { dealer.poll(); };
        job.host_bytes = host_bytes_;
        job.observations = &record.observations;
        job.result_kinds = &kinds;
        RecordTables records(options_.trace_filter);
        if (keeps_records(options_)) job.records = &records;

        Summary summary = simulate(group, job, silence.console());

        if (keeps_records(options_)) {
            Bytes own;
            on_all_ranks(group, [&] { own = records.encode(); });
            record.records = comm::concatenate(group, std::move(own));
        }
        record.counters = Counters::of(summary);
        record.replication.digest = std::move(summary.digest);
        record.replication.results = std::move(summary.results);
        record.kinds = std::move(kinds);
        record.engine = std::move(summary.engine);
        record.stop_reason = std::move(summary.stop_reason);
        record.notes = notes_of(summary);
        // The experiment says once, for all of its runs, that --check has found nothing.
        std::erase_if(record.notes, [](const Note& note) { return note.code == check_passed_code; });
        record.has_printed = silence.has_printed();
    }

    /// On rank 0: makes the summary, and completes the files.
    Findings finish() {
        Findings findings{conclude(options_.design, points_.descriptions(), board_), file_fault_,
                          board_.take_values()};
        Summary& summary = findings.summary;
        summary.model = whole_.run.model;
        summary.ranks = transport_.size();
        summary.active_ranks = static_cast<std::uint64_t>(transport_.size());
        summary.run_seconds = seconds();
        if (file_fault_) summary.stop_reason = "error";
        std::vector<const Observations*> observations;
        for (const Scoreboard::Point& point : board_.points()) {
            if (point.first) observations.push_back(&point.observations);
            if (point.failed && board_.is_done()) {
                findings.failure = {.message = point.failed->error, .is_usage = point.failed->is_usage_error};
            }
        }
        if (options_.check && summary.stop_reason != "signal" && !findings.failure) {
            add_note(summary, check_passed_note());
        }
        const auto fault = attempt([&] {
            if (checkpoint_) checkpoint_->close();
            if (!observations.empty()) files_->write(summary, whole_.run, findings.values, observations);
        });
        if (!findings.failure) findings.failure = fault;
        return findings;
    }

    comm::Transport& transport_;
    /// The experiment as a whole, which has its options but no objects.
    const Job& whole_;
    const Options& options_;
    DesignPoints points_;
    const Console& console_;
    /// The share of this host's memory that belongs to this rank's group.
    std::size_t host_bytes_ = 0;
    /// The transport's clock when the runs began, in seconds.
    double begun_ = 0;

    // These are used on rank 0.
    Scoreboard board_;
    LegacyRuns legacy_runs_;
    std::optional<ResultFiles> files_;
    std::optional<ExperimentCheckpoint> checkpoint_;
    std::optional<Fault> file_fault_;
};

void fill_results(std::vector<Replication>& runs, const RunValues& values) {
    for (std::size_t index = 0; index < runs.size(); ++index) values.fill(index, runs[index]);
}

}  // namespace

Summary whole_summary(comm::Transport& transport, Findings findings) {
    Summary& summary = findings.summary;
    for (std::size_t point = 0; point < findings.values.size(); ++point) {
        if (summary.sweep.empty()) {
            fill_results(summary.replications, findings.values[point]);
        } else {
            fill_results(summary.sweep[point].replications, findings.values[point]);
        }
    }
    if (transport.size() == 1) return std::move(summary);
    const Bytes encoded =
        comm::broadcast(transport, transport.rank() == 0 ? encode_summary(summary) : Bytes());
    if (transport.rank() == 0) return std::move(summary);
    return decode_summary(encoded);
}

Findings run_experiment(comm::Transport& transport, const Job& whole, JobSource& source,
                        const Console& console) {
    return Experiment(transport, whole, source, console).run();
}

}  // namespace lazywarp::detail
