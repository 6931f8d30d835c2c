#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/engine/engine.hpp"
#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// The bits of `gvt::Status::flags`, by which a rank tells all others of its state in a GVT round. In the
/// outcome of a round, a flag is set if any rank has set it.
struct RoundFlag {
    /// The rank may have output, which all ranks must then print together.
    static constexpr std::uint32_t has_output = 1;
    /// Its supervisor wants all ranks to halt.
    static constexpr std::uint32_t interrupted = 2;
    /// It uses more than --memory.
    static constexpr std::uint32_t over_limit = 4;
    /// Time Warp: it has uncommitted events.
    static constexpr std::uint32_t speculating = 8;
    /// Conservative engines: it can run an event, so there is no deadlock.
    static constexpr std::uint32_t running = 16;
    /// Synchronous engines: its uncommitted events are piling up.
    static constexpr std::uint32_t backlogged = 32;
    /// Time Warp: all events must stay undoable until the GVT passes them, so none is safe.
    static constexpr std::uint32_t needs_history = 64;
    /// It has received more bytes since the last round than flow control aims at.
    static constexpr std::uint32_t crowded = 128;
};

inline bool is_set(const gvt::Status& status, std::uint32_t flag) { return (status.flags & flag) != 0; }

/// The part of a GVT round that is the same in every parallel engine: what a rank reports to the round, and
/// how it passes the outcome on to the ledger, the supervisor and the log.
class Rounds {
public:
    /// What the engine itself knows of its rank.
    struct RankState {
        Key earliest_unprocessed;
        /// The earliest event that has failed, or null.
        const Fault* failure = nullptr;
        /// Whether the rank may have output to print once the round is over.
        bool has_output = false;
        /// The earliest end time that an uncommitted event has set by `Context::stop`.
        Time uncommitted_stop = Key::never().time;
    };

    explicit Rounds(const EngineSetting& setting)
        : transport_(setting.transport),
          ledger_(setting.kernel.ledger),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          log_(setting.log) {}

    /// Logs that this rank asks for a round. The reason completes the words "as ...".
    void log_request(std::string_view reason) const {
        log_.write(LogCategory::gvt, "this rank asks for a round, as {}", reason);
    }
    // The reasons that several engines have.
    static constexpr const char* reason_of_courier = "much of what it has sent is unacknowledged";
    static constexpr const char* reason_of_supervisor =
        "the progress line, the balancer or a pause waits for one";

    /// This rank's report to a round, to which the engine adds flags of its own.
    gvt::Status status(const RankState& rank) const;

    /// Prints the output before the GVT and reports the progress. It is collective, and the events before the
    /// GVT must be committed. `safe_bound` is only for the log, from an engine that has one.
    void finish(const gvt::Status& round, std::size_t memory_bytes,
                std::optional<Time> safe_bound = std::nullopt);

private:
    void log_outcome(const gvt::Status& round, std::optional<Time> safe_bound) const;

    comm::Transport& transport_;
    Ledger& ledger_;
    Counters& counters_;
    Supervisor& supervisor_;
    const Log& log_;
};

}  // namespace lazywarp::detail
