#include "core/experiment/experiment.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/checkpoint/recoder.hpp"
#include "core/experiment/dealer.hpp"
#include "core/experiment/former_runs.hpp"
#include "core/experiment/outputs.hpp"
#include "core/experiment/points.hpp"
#include "core/experiment/run_log.hpp"
#include "core/experiment/silence.hpp"
#include "core/experiment/wire.hpp"
#include "core/job/progress.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {
namespace {

class Experiment {
public:
    Experiment(comm::Transport& transport, const Job& whole, JobSource& source, const Console& console)
        : transport_(transport),
          whole_(whole),
          options_(whole.options),
          points_(transport, whole, source),
          console_(console),
          board_(options_.design, is_root() ? points_.names().size() : 0,
                 std::bind_front(&Experiment::keep_records, this)) {
        for (const Design::Precision& wanted : options_.design.precisions)
            points_.require_result(wanted.result);
        if (whole.status != nullptr) whole.status->has_work_to_save = true;
        on_all_ranks(transport_, [&] {
            if (is_root()) open_files();
        });
        if (options_.checkpoint.empty() && options_.resume.empty()) return;
        former_runs_.enter(transport_, points_, board_, console_.err);
    }

    Findings run() {
        const Bytes runs = comm::broadcast(transport_, Bytes(bytes_of(board_.runs_to_deal())));
        Dealer dealer(transport_, ByteReader(runs).get<std::uint64_t>(), whole_.stop_signal);
        host_bytes_ =
            comm::host_memory_bytes() / transport_.host_ranks().size() * dealer.group().host_ranks().size();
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

    void open_files() {
        files_.emplace(options_, console_.err);
        if (options_.checkpoint.empty() && options_.resume.empty()) return;
        std::multimap<std::string, std::uint64_t> points;
        for (const PointName& name : points_.names()) points.emplace(name.identity, points.size());
        const auto take = [&](const std::string& identity, const RunRecord& run) {
            const std::uint64_t replication = run.replication.seed - options_.seed;
            const auto [first, last] = points.equal_range(identity);
            if (first == last || replication >= options_.design.replications) return false;
            for (auto point = first; point != last; ++point) {
                const RunNumber number{point->second, replication};
                if (run.kinds) {
                    board_.add(number, run);
                } else {
                    former_runs_.add(number, run);
                }
            }
            return true;
        };
        const StoredProgram program{.checksum = describe_program(points_.job({}, 1).blueprint).checksum};
        log_.emplace(options_, CheckpointHeader{whole_.run, {}, Key::first(), program}, take, console_.err);
    }

    void keep_records(std::uint64_t point, std::uint64_t seed, ByteView records) {
        if (!file_fault_) file_fault_ = attempt([&] { files_->add_records(point, seed, records); });
    }

    void work(Dealer& dealer) {
        Progress progress(console_, is_root() ? options_.progress_seconds : 0, forever);
        const std::uint64_t resumed = board_.runs_counted();
        const auto add = [&](const RunNumber& number, RunRecord run) {
            if (log_ && run.error.empty() && !file_fault_)
                file_fault_ =
                    attempt([&] { log_->append(points_.names()[number.point].identity, run, seconds()); });
            board_.add(number, std::move(run));
        };
        const auto is_done = [&] {
            progress.show_runs(seconds(), board_.runs_counted(), board_.runs_counted() - resumed,
                               board_.runs_in_all(), !options_.design.precisions.empty());
            return board_.is_done() || file_fault_;
        };
        dealer.work({[&] { return board_.deal(); }, [&] { return board_.runs_to_deal(); }, add, is_done},
                    [&](const RunNumber& number) { return run_one(dealer, number); });
    }

    std::optional<RunRecord> run_one(Dealer& dealer, const RunNumber& number) {
        RunRecord record{.replication = {options_.seed + number.replication, "", {}}};
        const std::string words = points_.names()[number.point].words(record.replication.seed);
        if (whole_.status != nullptr) whole_.status->run = words.c_str();
        Summary summary;
        ResultKinds kinds;
        Silence silence;
        const auto fault = attempt([&] {
            Job job;
            on_all_ranks(dealer.group(), [&] { job = points_.job(number, dealer.group().size()); });
            job.stop_signal = &dealer.halt();
            job.tend = [&] { dealer.tend(); };
            job.host_bytes = host_bytes_;
            job.observations = &record.observations;
            job.result_kinds = &kinds;
            RecordTables records(options_.trace_filter);
            if (keeps_records(options_)) job.records = &records;
            summary = simulate(dealer.group(), job, silence.console());
            if (job.records == nullptr) return;
            on_all_ranks(dealer.group(), [&] { record.records = records.encode(); });
            record.records = comm::concatenate(dealer.group(), std::move(record.records));
        });
        if (whole_.status != nullptr) whole_.status->run = nullptr;
        // A `finish` may well fail on a run that was cut short.
        if (fault && comm::any(dealer.group(), dealer.halt())) return std::nullopt;
        if (fault) {
            record.error = fmt::format("the run with {} failed: {}", words, fault->message);
            record.is_usage_error = fault->is_usage;
            return record;
        }
        if (summary.stop_reason == "signal") return std::nullopt;
        record.counters = Counters::of(summary);
        record.replication.digest = std::move(summary.digest);
        record.replication.results = std::move(summary.results);
        record.kinds = std::move(kinds);
        record.engine = std::move(summary.engine);
        record.stop_reason = std::move(summary.stop_reason);
        record.notes = notes_of(summary);
        std::erase_if(record.notes, [](const Note& note) { return note.code == check_passed_code; });
        record.has_printed = silence.has_printed();
        return record;
    }

    Findings finish() {
        Findings findings{conclude(options_.design, points_.names(), board_), file_fault_,
                          board_.take_values()};
        Summary& summary = findings.summary;
        summary.model = whole_.run.model;
        summary.ranks = transport_.size();
        summary.active_ranks = static_cast<std::uint64_t>(transport_.size());
        summary.run_seconds = seconds();
        if (file_fault_) summary.stop_reason = "error";
        std::vector<const Observations*> seen;
        for (const Scoreboard::Point& point : board_.points()) {
            if (point.first) seen.push_back(&point.observations);
            if (point.failed && board_.is_done())
                findings.failure = {.message = point.failed->error, .is_usage = point.failed->is_usage_error};
        }
        if (options_.check && summary.stop_reason != "signal" && !findings.failure)
            add_note(summary, check_passed_note());
        const auto fault = attempt([&] {
            if (log_) log_->close();
            if (!seen.empty()) files_->write(summary, whole_.run, findings.values, seen);
        });
        if (!findings.failure) findings.failure = fault;
        return findings;
    }

    comm::Transport& transport_;
    const Job& whole_;
    const Options& options_;
    Points points_;
    const Console& console_;
    std::size_t host_bytes_ = 0;
    double begun_ = 0;

    // On rank 0.
    Scoreboard board_;
    FormerRuns former_runs_;
    std::optional<ResultFiles> files_;
    std::optional<RunLog> log_;
    std::optional<Fault> file_fault_;
};

}  // namespace

Summary whole_summary(comm::Transport& transport, Findings findings) {
    Summary& summary = findings.summary;
    for (std::size_t point = 0; point < findings.values.size(); ++point) {
        auto& runs = summary.sweep.empty() ? summary.replications : summary.sweep[point].replications;
        for (std::size_t index = 0; index < runs.size(); ++index)
            findings.values[point].fill(index, runs[index]);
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
