#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <ostream>
#include <utility>

#include "core/format/journal.hpp"
#include "core/format/output_files.hpp"
#include "core/format/record_tables.hpp"
#include "core/format/totals.hpp"
#include "core/kernel/fault.hpp"
#include "core/kernel/held_effects.hpp"
#include "core/kernel/joint_writer.hpp"
#include "core/results/notes.hpp"
#include "core/results/results.hpp"

namespace lazywarp::detail {

/// Where every engine commits a rank's events, once nothing can undo them. The ledger counts them, adds them
/// to the digest and the trace, and carries out their effects (see effects.hpp).
///
/// Printed lines must appear in the order of their events on all ranks. So the ledger holds them until the
/// engine names a key before which all events have committed.
class Ledger {
public:
    /// `journal` is null without a trace. A run within an experiment has none, but may have `kept_records`,
    /// which then gets the records.
    Ledger(Journal* journal, RecordTables* kept_records, std::ostream& out, std::ostream& err,
           OutputFiles& files)
        : journal_(journal), kept_records_(kept_records), out_(out), err_(err), files_(files) {}

    // Committing.

    /// Counts and traces an event. Its effects are committed separately.
    void commit(const Event& event) {
        totals_.add(event);
        if (journal_ != nullptr) journal_->add_event(event);
    }

    /// Commits many events in a row. It has totals of its own, which the compiler can keep in registers, and
    /// which `close` adds to the ledger's.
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
    /// Commits effects that happened at `object` and the time `now`, and that `key` places among all others.
    /// This form is for a `start` or a `finish`, whose key does not have its time.
    void commit_effects(const Key& key, ObjectId object, Time now, ByteView effects);

    // The trace.

    bool traces_events() const { return journal_ != nullptr && journal_->keeps_events(); }
    /// Says that the events before `key` may commit out of order. Records are then held back, until
    /// `release_records` has been called with a bound that reaches this key.
    void hold_records_before(const Key& key) { records_held_before_ = key; }
    /// Adds the held records before `bound` to the trace. All events before `bound` must have committed.
    void release_records(const Key& bound);

    // Printing.

    /// Whether any committed lines wait for `print_own` or `print_all`.
    bool has_lines_to_print() const { return !lines_.empty(); }
    /// Prints the lines before `bound`. It is for a rank that runs alone, and so has all of them.
    void print_own(const Key& bound);
    /// Collective: prints all ranks' lines before `bound`, in the order of their keys. If a bound is given,
    /// the lines for files that the ranks write jointly may wait until there are more.
    void print_all(comm::Transport& transport, const Key& bound = Key::never());
    /// Collective: writes the lines that wait in that way.
    void write_shared_files(comm::Transport& transport) { joint_writer_.write_all(transport); }
    /// Whether an output file or the trace could not be written.
    bool has_failed() const { return files_.fault() || (journal_ != nullptr && journal_->fault()); }

    // What has been committed so far.

    const Totals& totals() const { return totals_; }
    /// What this rank's events have tallied and counted by name. The sums are exact, so the order in which
    /// the events commit does not matter.
    Results& measures() { return measures_; }
    /// On rank 0: the first note that an event has left, if any. The user has been shown it already.
    const Notes& notes() const { return notes_; }
    /// On rank 0, after `print_all`: the values of one type that were given to `Scope::submit`, end to end.
    ByteView submitted(Kind kind) { return submitted_[kind]; }
    Bytes take_submitted(Kind kind) { return std::exchange(submitted_[kind], {}); }

    // `Context::stop`.

    /// The end time that the model has set, as far as this rank knows, or infinity. No event at that time or
    /// later may commit.
    Time stop() const { return stop_; }
    void stop_at(Time end) { stop_ = std::min(stop_, end); }
    /// Whether this rank knows of an earlier end than the ranks have agreed on. The run must then pause.
    bool has_new_stop() const { return stop_ < agreed_stop_; }
    /// Takes the end time that all ranks have agreed on in a pause.
    void agree_on_stop(Time end) {
        stop_ = end;
        agreed_stop_ = end;
    }

private:
    void commit_record(const Key& key, ObjectId object, Time now, ByteView record);
    /// Prints lines that were taken from `HeldEffects`, in the order of their keys.
    void print(ByteView lines);
    void print_line(ByteView content);
    void show_first_note(std::string_view text);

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
    /// The content of each is a `PrintEffect`.
    HeldEffects lines_;
    /// The content of each is the id of an object and then its record.
    HeldEffects records_;
    /// Empty while records go straight to the trace.
    std::optional<Key> records_held_before_;
};

}  // namespace lazywarp::detail
