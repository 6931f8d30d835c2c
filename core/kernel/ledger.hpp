#pragma once

#include <ostream>

#include "core/format/journal.hpp"
#include "core/format/output_files.hpp"
#include "core/format/record_tables.hpp"
#include "core/format/totals.hpp"
#include "core/kernel/fault.hpp"
#include "core/kernel/joint_writer.hpp"
#include "core/results/notes.hpp"
#include "core/results/results.hpp"

namespace lazywarp::detail {

/// Commits events for every engine: counts them, adds them to the digest and the trace, and lets their
/// effects out.
class Ledger {
public:
    /// `journal` is null without a trace. A run within an experiment has none, but may have `kept_records`.
    Ledger(Journal* journal, RecordTables* kept_records, std::ostream& out, std::ostream& err,
           OutputFiles& files)
        : journal_(journal), kept_records_(kept_records), out_(out), err_(err), files_(files) {}

    void commit(const Event& event) {
        totals_.add(event);
        if (journal_ != nullptr) journal_->add_event(event);
    }

    /// The same for many events in a row, with the sums in registers.
    class Batch {
    public:
        explicit Batch(Ledger& ledger) : ledger_(ledger), journal_(ledger.journal_) {}

        [[gnu::always_inline]] void commit(const Event& event) {
            totals_.add(event);
            if (journal_ != nullptr) journal_->add_event(event);
        }
        void close() { ledger_.totals_.merge(totals_); }

    private:
        Ledger& ledger_;
        Journal* journal_;
        Totals totals_;
    };

    void commit_effects(const EventId& event, ByteView effects) {
        commit_effects(event, event.target, event.time, effects);
    }
    /// `key` orders the effects; they happened at `object` and time `now`.
    void commit_effects(const Key& key, ObjectId object, Time now, ByteView effects);

    bool traces_events() const { return journal_ != nullptr && journal_->keeps_events(); }
    /// The events before this key will not commit in their order, so their records must wait.
    void hold_records_before(const Key& key) { records_held_before_ = key; }
    /// Adds those to the trace that are before `bound`, as all events before that have committed.
    void release_records(const Key& bound);

    /// Prints the lines before `bound`, for a rank that has all of them.
    void print_own(const Key& bound);
    /// Collective: prints all ranks' lines before `bound`, in the order of their keys. Those for shared files
    /// may wait for more, if a bound is given.
    void print_all(comm::Transport& transport, const Key& bound = Key::never());
    /// Collective: writes the lines that wait so.
    void write_shared_files(comm::Transport& transport) { joint_writer_.write_all(transport); }
    bool has_queues() const { return !lines_.empty(); }

    /// Whether a file could not be written.
    bool has_failed() const { return files_.fault() || (journal_ != nullptr && journal_->fault()); }

    /// On rank 0: the first note that an event has left, if any. It has been shown already.
    const Notes& notes() const { return notes_; }
    /// On rank 0, after `print_all`: the values of one type that were given to `Scope::submit`.
    ByteView submitted(Kind kind) { return submitted_[kind]; }
    Bytes take_submitted(Kind kind) { return std::exchange(submitted_[kind], {}); }
    const Totals& totals() const { return totals_; }
    /// What this rank's events have tallied and counted by name. Sums are exact, so these need neither an
    /// order nor a checkpoint stack.
    Results& measures() { return measures_; }

    /// The end time that the model has set by `Context::stop`, as far as this rank knows. No event from it on
    /// may commit.
    Time stop() const { return stop_; }
    void stop_at(Time end) { stop_ = std::min(stop_, end); }
    /// Whether the other ranks are yet to be told of it, in a pause.
    bool has_new_stop() const { return stop_ < agreed_stop_; }
    void agree_on_stop(Time end) { agreed_stop_ = stop_ = end; }

private:
    void commit_measure(Time now, ByteView content);
    void commit_record(const Key& key, ObjectId object, Time now, ByteView record);
    void print(ByteView lines);
    void print_line(ByteView content);

    Journal* journal_;
    RecordTables* kept_records_;
    std::ostream& out_;
    std::ostream& err_;
    OutputFiles& files_;
    JointWriter joint_writer_{files_};
    Notes notes_;
    std::map<Kind, Bytes> submitted_;
    Totals totals_;
    Results measures_;
    Time stop_ = Key::never().time;
    Time agreed_stop_ = stop_;
    HeldEffects lines_;
    HeldEffects records_;  // each after the id of its object
    std::optional<Key> records_held_before_;
};

}  // namespace lazywarp::detail
