#pragma once

#include <atomic>

#include "core/engine/executor.hpp"
#include "core/engine/ledger.hpp"
#include "core/engine/options.hpp"
#include "core/engine/progress.hpp"
#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// What the engines count beside committed events. `fold` combines ranks.
struct Counters {
    std::uint64_t rolled_back = 0;
    std::uint64_t rollbacks = 0;
    std::uint64_t cancelled_rma = 0;
    std::uint64_t cancelled_messages = 0;
    std::uint64_t children_kept = 0;
    std::uint64_t cancelbacks = 0;
    std::uint64_t null_messages = 0;
    std::uint64_t remote_events = 0;
    // Between ranks, less those that were cancelled:
    std::uint64_t ordinary_migrations = 0;
    std::uint64_t aggressive_migrations = 0;
    std::uint64_t stale_meetings = 0;
    double idle_seconds = 0;
    double memory_stall_seconds = 0;
    // The largest over ranks:
    std::uint64_t gvt_rounds = 0;
    std::uint64_t deadlocks = 0;
    std::uint64_t most_backups = 0;
    std::uint64_t peak_memory_bytes = 0;

    /// An event has gone to another rank, or has been cancelled there.
    void count_remote(const EventId& id) {
        ++remote_events;
        if (id.is_process()) ++(id.is_aggressive() ? aggressive_migrations : ordinary_migrations);
    }
    void uncount_remote(const EventId& id) {
        if (id.is_process()) --(id.is_aggressive() ? aggressive_migrations : ordinary_migrations);
    }
    void fold(const Counters& other);
};

/// The parts of a rank that all engines work with.
struct Rank {
    comm::Transport& transport;
    const Options& options;
    const Blueprint& blueprint;
    Time end;
    std::size_t memory_limit;
    ObjectStore& objects;
    SpaceTimeMemory& shared;
    PayloadPool& payloads;
    Executor& executor;
    Ledger& ledger;
    Journal* journal;
    Progress& progress;
    const std::atomic<bool>* stop_signal;  // may be null
    Counters counters{};
    std::vector<std::uint64_t> events_sent_to =
        std::vector<std::uint64_t>(static_cast<std::size_t>(transport.size()));
    double begun = 0;
    double pause_at = Key::never().time;
    bool has_advanced = false;  // since the last pause
    std::uint64_t committed_at_pause = 0;

    /// Since the first event.
    double seconds() const { return transport.seconds() - begun; }
    void note_memory(std::size_t bytes) {
        counters.peak_memory_bytes = std::max<std::uint64_t>(counters.peak_memory_bytes, bytes);
    }
    /// Tells the trace and the progress line that all events before `gvt` are committed.
    void note_gvt(Time gvt, std::uint64_t committed_everywhere, std::size_t memory_bytes);
    /// For when the model itself keeps `bytes` pending here, which is over the limit.
    Fault memory_fault(std::size_t bytes, Time time) const;
    bool is_signalled() const { return stop_signal != nullptr && *stop_signal; }
    /// Whether the engine should bring all ranks to a halt: for a signal, a full disk or a checkpoint. `now`
    /// is from `seconds`. A pause waits for some progress, however often it is due.
    bool is_interrupted(double now) const {
        return is_signalled() || ledger.has_failed() || (now >= pause_at && has_advanced);
    }
    bool awaits_round(double now) const {
        return progress.is_due(now) || now >= pause_at || is_interrupted(now);
    }

    /// What every engine tells a GVT round.
    gvt::Status status(const Key& minimum, const Fault* failure, bool has_effects) const;
    /// What every engine does after one, once it has committed the events before the GVT. Collective.
    void finish_round(const gvt::Status& round, std::size_t memory_bytes);
};

/// A spell in which a rank has nothing to run.
class Waiting {
public:
    explicit Waiting(Rank& rank) : rank_(rank) {}

    /// Gives up the core for a while.
    void idle();
    void reset() {
        seconds_ = 0;
        last_.reset();
    }
    double seconds() const { return seconds_; }

private:
    Rank& rank_;
    std::optional<double> last_;
    double seconds_ = 0;
};

/// How a run ended on this rank.
struct Ending {
    /// The earliest unprocessed event that this rank knows of.
    Key next = Key::never();
    std::optional<Fault> fault;
};

/// A rule for synchronisation. Both its construction and `run` are collective.
class Engine {
public:
    virtual ~Engine() = default;

    /// Takes an event that one of this rank's objects has sent before the run.
    virtual void seed(const Event& event) = 0;
    /// Commits all events before the end time, before the first that fails, or before some cut once the rank
    /// is
    /// interrupted. Unless one failed, nothing is then uncommitted or in flight, and it may be called again.
    virtual Ending run() = 0;
    /// Between runs: this rank's unprocessed events.
    virtual void for_each_pending(const std::function<void(const Event&)>& visit) = 0;
};

std::unique_ptr<Engine> make_sequential_engine(Rank& rank);
std::unique_ptr<Engine> make_timewarp_engine(Rank& rank);
std::unique_ptr<Engine> make_synchronous_engine(Rank& rank);
std::unique_ptr<Engine> make_conservative_engine(Rank& rank);
/// The one that the options choose.
std::unique_ptr<Engine> make_engine(Rank& rank);

inline std::size_t left_of(std::size_t limit, std::size_t used) { return limit - std::min(limit, used); }

}  // namespace lazywarp::detail
