#pragma once

#include <array>
#include <lazywarp/detail/key.hpp>

#include "comm/collectives.hpp"

namespace lazywarp::gvt {

using detail::Key;

/// What one rank tells a round, and what a finished round tells of all ranks.
struct Status {
    /// The earliest event that is unprocessed, or that is in flight or has a cancellation in flight.
    Key minimum = Key::never();
    /// The earliest of those that may be in flight.
    Key in_flight = Key::never();
    /// The next smallest of the minima that were folded.
    Key runner_up = Key::never();
    /// The latest event that has been committed, for the engines that commit beyond the GVT.
    Key latest = Key::first();
    /// The earliest processed event whose handler failed.
    Key failure = Key::never();
    std::uint64_t committed = 0;
    /// The engine's own numbers; a round returns their sums.
    std::array<double, 11> sums{};
    // The engine's own bits; a round returns their unions.
    std::uint64_t ranks = 0;
    std::uint32_t flags = 0;
    /// Whether anything was sent during the round. If not, nothing was in flight at its end.
    bool sent = false;

    /// No event before this can be rolled back.
    Key gvt() const { return std::min(minimum, failure); }
    /// Whether nothing is left that could roll the failure back.
    bool failure_is_final() const { return failure < minimum; }
    void merge(const Status& other);
};

/// A rank's part in a round.
class Participant {
public:
    /// Just before the colour changes: everything counted as sent must now leave.
    virtual void on_cut() = 0;
    /// Something sent before the cut is still missing: see to it that it arrives.
    virtual void on_repeat() = 0;
    virtual Status status() = 0;

protected:
    ~Participant() = default;
};

/// Mattern's non-blocking GVT algorithm (1993), on a tree of ranks.
///
/// A round starts with a cut, at which a rank changes the colour of what it sends. Waves then go down the
/// tree and up again until as much of the old colour has been received as was sent. The GVT is the least of
/// the ranks' minima and of the keys that they have sent in the new colour.
class Mattern {
public:
    struct Control {
        enum class Step : std::uint64_t { request, wave, report, result };
        Step step;
        std::uint64_t round;
        std::int64_t unreceived;
        Status status;
    };

    Mattern(comm::Transport& transport, Participant& participant);

    bool colour() const { return (cuts_ & 1) != 0; }
    void count_sent(const Key& key) {
        ++balance_[cuts_ & 1];
        if (key < earliest_sent_) earliest_sent_ = key;
    }
    void count_received(bool colour, std::int64_t count) { balance_[colour ? 1 : 0] -= count; }

    /// Whether a round has been asked for or begun, and has not finished.
    bool is_under_way() const { return started_ > finished_ || requested_ > finished_; }
    /// Asks for a round, unless one is under way.
    void request();
    /// Takes a message with the tag `gvt`.
    void receive(comm::ByteView message);
    /// Does what is due and never waits. Returns the outcome of each round once.
    std::optional<Status> poll() { return busy_ ? advance() : std::nullopt; }

    std::uint64_t rounds() const { return finished_; }
    int tree_height() const { return tree_.height; }

private:
    std::optional<Status> advance();
    void start_wave(std::uint64_t round);
    void finish(const Status& status);
    void post(int to, const Control& control);

    comm::Transport& transport_;
    Participant& participant_;
    comm::Tree tree_;

    std::array<std::int64_t, 2> balance_{};  // sent less received, by colour
    Key earliest_sent_ = Key::never();       // since the cut

    // Rounds that this rank has asked for, heard of, cut for and seen finish.
    std::uint64_t requested_ = 0;
    std::uint64_t started_ = 0;
    std::uint64_t cuts_ = 0;
    std::uint64_t finished_ = 0;

    bool busy_ = false;
    bool wave_is_new_ = false;
    bool owes_report_ = false;
    std::size_t missing_reports_ = 0;
    Control report_{};
    std::optional<Status> outcome_;
};

}  // namespace lazywarp::gvt
