#pragma once

#include "core/engine/engine_options.hpp"
#include "core/kernel/kernel.hpp"
#include "core/log/log.hpp"
#include "core/results/counters.hpp"
#include "core/results/effort.hpp"

namespace lazywarp::detail {

/// The run, as an engine sees it: it keeps the time, hears of progress, and may want all ranks to halt.
class Supervisor {
public:
    /// Since the first event. The other functions take it as `now`.
    virtual double seconds() const = 0;
    /// Whether the engine should bring all ranks to a halt: for a signal, a full disk or a checkpoint.
    virtual bool is_interrupted(double now) const = 0;
    /// Whether it is time for `note_gvt`.
    virtual bool awaits_round(double now) const = 0;
    /// A session may yet send events from outside, for this time or later.
    virtual Time step_end() const = 0;
    /// This rank's, for the next round.
    virtual Effort effort() const = 0;
    /// All events before `gvt` are committed. Only `memory_bytes` is of this rank alone.
    virtual void note_gvt(Time gvt, std::uint64_t committed, const Effort& effort,
                          std::size_t memory_bytes) = 0;

protected:
    ~Supervisor() = default;
};

/// What an engine is made from. It hands each of its parts only what that part uses.
struct EngineSetting {
    comm::Transport& transport;
    const EngineOptions& options;
    Kernel kernel;
    Counters& counters;
    /// For each rank, the events sent to it.
    std::span<std::uint64_t> traffic;
    Supervisor& supervisor;
    const Log& log;
    ObjectId object_count;
    Time lookahead;
    std::size_t memory_limit;
};

/// How a run ended on this rank.
struct Ending {
    /// The earliest unprocessed event that this rank knows of.
    Key next = Key::never();
    std::optional<Fault> fault;
    /// After a lack of memory, some rank may have committed events beyond the earliest unprocessed one.
    bool is_at_cut = true;
};

/// A rule for synchronisation. Both its construction and `run` are collective.
class Engine {
public:
    virtual ~Engine() = default;

    /// Takes an event that one of this rank's objects has sent before the first run, or one for this rank
    /// between two runs.
    virtual void seed(const Event& event) = 0;
    /// Commits all events before `end`, before the first that fails, or before some cut once the rank
    /// is interrupted. Unless one failed, nothing is then uncommitted or in flight, and it may be called
    /// again.
    virtual Ending run(Time end) = 0;
    /// Between runs, before objects change outside events: drops the copies that rollbacks would start from.
    virtual void forget_copies() {}
    /// Between runs: this rank's unprocessed events.
    virtual void for_each_pending(const std::function<void(const Event&)>& visit) = 0;
};

class Checker;

/// `checker` is null without --check.
std::unique_ptr<Engine> make_sequential_engine(const EngineSetting& setting, Checker* checker);
std::unique_ptr<Engine> make_timewarp_engine(const EngineSetting& setting);
std::unique_ptr<Engine> make_synchronous_engine(const EngineSetting& setting);
std::unique_ptr<Engine> make_conservative_engine(const EngineSetting& setting);

}  // namespace lazywarp::detail
