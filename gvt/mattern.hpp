#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/key.hpp>
#include <optional>

#include "comm/collectives.hpp"
#include "comm/transport.hpp"
#include "gvt/status.hpp"

namespace lazywarp::gvt {

/// What `Mattern` needs from the engine on its rank. It calls these only from `poll`.
class Participant {
public:
    /// The colour is about to change. Everything that was counted as sent must leave its buffers now.
    virtual void on_cut() = 0;
    /// Something that was sent before the cut has not been received yet, so the wave is repeated. The rank
    /// must complete its writes and look everywhere for arrivals.
    virtual void on_repeat() = 0;
    /// Returns this rank's part of the report, once for each wave.
    virtual Status status() = 0;

protected:
    ~Participant() = default;
};

/// Mattern's non-blocking algorithm (1993) for the global virtual time (GVT), on a tree of ranks.
///
/// Every event or cancellation between ranks carries its sender's colour, and both ends count it. These are
/// the steps of a round:
///  1. Any rank asks for it. The request climbs to the root, which sends a wave down the tree.
///  2. At the first wave a rank makes its cut: it changes the colour of what it sends.
///  3. Reports climb back. Each has the merged `Status` of a subtree, and what the subtree has sent in the
///     old colour less what it has received in it.
///  4. If that is not zero over all ranks, something old is in flight, and the root sends another wave.
///  5. Otherwise the root sends the result down the tree.
///
/// The result is a true bound because whatever was sent before a cut has then been received, and so is in its
/// receiver's minimum, while whatever was sent after a cut is in its sender's report. Two colours are enough
/// because no round starts before the last has finished.
class Mattern {
public:
    /// A message with the tag `gvt`.
    struct Control {
        enum class Step : std::uint64_t { request, wave, report, result };
        Step step;
        /// Rounds are numbered from 1.
        std::uint64_t round;
        /// In a report: what the subtree has sent in the old colour, less what it has received in it.
        std::int64_t unreceived;
        /// Only reports and results use it.
        Status status;
    };

    Mattern(comm::Transport& transport, Participant& participant);

    /// The colour of what this rank sends now.
    bool colour() const { return new_colour() != 0; }
    /// Counts an event or a cancellation that leaves for another rank.
    void count_sent(const Key& key) {
        ++sent_less_received_[new_colour()];
        if (key < earliest_sent_) earliest_sent_ = key;
    }
    void count_received(bool colour, std::int64_t count) { sent_less_received_[colour ? 1 : 0] -= count; }

    /// Whether a round has been asked for or begun, and has not finished.
    bool is_under_way() const { return started_ > finished_ || requested_ > finished_; }
    /// Asks for a round, unless one is under way.
    void request();
    /// Takes a message with the tag `gvt`.
    void receive(comm::ByteView message);
    /// Does what is due and never waits. Returns the outcome of each round once.
    std::optional<Status> poll() {
        if (!has_work_) return std::nullopt;
        return advance();
    }

    /// The number of rounds that have finished.
    std::uint64_t rounds() const { return finished_; }
    int tree_height() const { return tree_.height; }

private:
    // The colours from the last cut on, and before it, as indices.
    std::size_t new_colour() const { return cuts_ & 1; }
    std::size_t old_colour() const { return (cuts_ + 1) & 1; }

    std::optional<Status> advance();
    void start_wave(std::uint64_t round);
    void cut_or_repeat();
    void report();
    void finish(const Status& status);
    std::optional<Status> take_outcome();
    void post(int to, const Control& control);

    comm::Transport& transport_;
    Participant& participant_;
    comm::Tree tree_;

    /// One count for each colour.
    std::array<std::int64_t, 2> sent_less_received_{};
    /// The least key that this rank has sent since its last cut.
    Key earliest_sent_ = Key::never();

    // The latest rounds that this rank has asked for, has had a wave of, has made its cut for, and has seen
    // finish.
    std::uint64_t requested_ = 0;
    std::uint64_t started_ = 0;
    std::uint64_t cuts_ = 0;
    std::uint64_t finished_ = 0;

    /// False only if `advance` would do nothing, so that `poll` is cheap between rounds.
    bool has_work_ = false;
    /// A wave has come, and the participant has not been told yet.
    bool wave_is_new_ = false;
    bool owes_report_ = false;
    /// The number of children that have yet to report in this wave.
    std::size_t missing_reports_ = 0;
    /// What the children have reported so far.
    Control report_{};
    /// The result of a round, until `poll` returns it.
    std::optional<Status> outcome_;
};

}  // namespace lazywarp::gvt
