#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "comm/transport.hpp"
#include "core/engine/engine_options.hpp"
#include "core/kernel/fault.hpp"
#include "core/kernel/kernel.hpp"
#include "core/log/log.hpp"
#include "core/results/counters.hpp"
#include "core/results/effort.hpp"

// The interface between a run (core/run) and the engines, which decide when each event may run and commit.
namespace lazywarp::detail {

/// The run, as an engine sees it. It keeps the wall-clock time, is told of progress, and may want all ranks
/// to halt.
class Supervisor {
public:
    /// The wall-clock seconds since the first event. The other functions take this as `now`.
    virtual double seconds() const = 0;
    /// Whether the engine should bring all ranks to a halt, such as for a signal, a full disk or a
    /// checkpoint.
    virtual bool is_interrupted(double now) const = 0;
    /// Whether the supervisor wants a call of `note_gvt`, for which a parallel engine needs a GVT round.
    virtual bool awaits_round(double now) const = 0;
    /// The end of a session's present step. The session may yet send events for this time or later.
    virtual Time step_end() const = 0;
    /// How this rank has spent its time. A GVT round sums that over all ranks.
    virtual Effort effort() const = 0;
    /// Reports that all events before `gvt` are committed. `committed` and `effort` are sums over all ranks,
    /// while `memory_bytes` is what this rank uses.
    virtual void note_gvt(Time gvt, std::uint64_t committed, const Effort& effort,
                          std::size_t memory_bytes) = 0;

protected:
    ~Supervisor() = default;
};

/// What an engine is made from. The setting itself need not outlive the engine's construction, but all that
/// it refers to must outlive the engine.
struct EngineSetting {
    comm::Transport& transport;
    const EngineOptions& options;
    Kernel kernel;
    Counters& counters;
    /// For each rank, the number of events that this rank has sent to it.
    std::span<std::uint64_t> traffic;
    Supervisor& supervisor;
    const Log& log;
    /// The number of objects on all ranks together.
    ObjectId object_count;
    /// The least delay of an event that goes from one rank to another.
    Time lookahead;
    /// The bytes that this rank's events and their history may take.
    std::size_t memory_limit;
};

/// How a call of `Engine::run` ended on this rank.
struct Ending {
    /// The earliest unprocessed event that this rank knows of.
    Key next = Key::never();
    std::optional<Fault> fault;
    /// The ranks are *at a cut* if every committed event is earlier than every unprocessed one. After a lack
    /// of memory they may not be.
    bool is_at_cut = true;
};

/// A rule for synchronisation. Both its construction and `run` are collective.
class Engine {
public:
    virtual ~Engine() = default;

    /// Takes an event that one of this rank's objects has sent before the first run, or one for this rank
    /// between two runs.
    virtual void seed(const Event& event) = 0;
    /// Commits all events before `end`. It stops sooner at the first event that fails, or at some cut once a
    /// rank is interrupted. Unless an event failed, nothing is then uncommitted or in flight, and it may be
    /// called again.
    virtual Ending run(Time end) = 0;
    /// Drops the copies of objects that rollbacks would start from. The run calls this between two runs,
    /// before it changes objects outside of events.
    virtual void forget_copies() {}
    /// Visits this rank's unprocessed events, between two runs.
    virtual void for_each_pending(const std::function<void(const Event&)>& visit) = 0;
};

class Checker;

/// `checker` is null without --check.
std::unique_ptr<Engine> make_sequential_engine(const EngineSetting& setting, Checker* checker);
std::unique_ptr<Engine> make_timewarp_engine(const EngineSetting& setting);
/// For --engine syncsim and simglobal.
std::unique_ptr<Engine> make_synchronous_engine(const EngineSetting& setting);
/// For --engine null-message and deadlock-recovery.
std::unique_ptr<Engine> make_conservative_engine(const EngineSetting& setting);

}  // namespace lazywarp::detail
