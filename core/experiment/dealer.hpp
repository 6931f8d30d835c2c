#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "comm/transport.hpp"
#include "core/experiment/run_record.hpp"

namespace lazywarp::detail {

/// Gives the runs of an experiment to groups of ranks, as they become free. Every rank has a dealer.
///
/// Where there are runs enough, a group is one rank. The first rank of a group is its leader, and only
/// leaders exchange messages with rank 0. Rank 0 deals and also works, so it answers only between its own
/// events. A group is therefore dealt its next run ahead of time, and need not wait for that answer.
class Dealer {
public:
    /// Where rank 0 gets the runs from, and where it puts their results.
    struct Agenda {
        /// Returns the next run, or nothing if none is needed.
        std::function<std::optional<RunNumber>()> next_run;
        /// How many more runs `next_run` could return.
        std::function<std::uint64_t()> runs_left;
        std::function<void(const RunNumber&, RunRecord)> add_result;
        /// Whether the experiment should end. This is called at every `poll`.
        std::function<bool()> is_done;
    };
    /// Carries out a run, as a collective call in a group. It calls `poll` now and then, and returns nothing
    /// if it has stopped because `halt` was set.
    using Runner = std::function<std::optional<RunRecord>(const RunNumber&)>;

    /// Collective: splits the ranks into as many groups as there are `runs`, if it can.
    Dealer(comm::Transport& all, std::uint64_t runs, const std::atomic<bool>* stop_signal);

    /// The transport among the ranks of this rank's group.
    comm::Transport& group() { return *group_; }
    /// This is set when the present run should stop, after a signal or because the experiment needs no more.
    const std::atomic<bool>& halt() const { return halt_; }
    /// Handles the messages that have come, and passes a stop signal on to rank 0.
    void poll();

    /// Collective: carries out runs until the agenda is done, or a signal comes.
    void work(Agenda agenda, const Runner& run);

private:
    /// The first byte of a message.
    enum class Message : std::uint8_t {
        /// To a leader: carry out this run.
        run,
        /// To rank 0: the record of a run.
        result,
        /// To rank 0: this rank has had a stop signal, or its run was stopped.
        signal,
        /// To a leader: no more runs are needed. It answers in kind, behind its last result.
        end
    };

    /// A group holds the run that it is working on, and one in reserve.
    static constexpr int most_in_hand = 2;

    bool is_root() const { return all_.rank() == 0; }
    /// The groups are ranges of ranks, whose sizes differ by at most one.
    int leader_of(int group) const { return static_cast<int>(std::int64_t{all_.size()} * group / groups_); }
    /// The inverse of `leader_of`, for any rank of a group.
    int group_of(int rank) const {
        return static_cast<int>(((std::int64_t{rank} + 1) * groups_ - 1) / all_.size());
    }
    void send(int rank, Message kind, const RunNumber& number = {}, ByteView rest = {});
    void handle(const comm::Message& message);
    /// On a leader: returns nothing once the experiment has ended.
    std::optional<RunNumber> wait_for_run();
    /// Collective in the group: its leader waits for a run, and tells the others.
    std::optional<RunNumber> next_run_of_group();

    // These are for rank 0.
    void deal_first_runs();
    /// Deals runs to a group until it holds `wanted` of them, if there are enough.
    void deal_to(int group, int wanted);
    void end_experiment();
    void wait_for_groups_to_end();

    comm::Transport& all_;
    const std::atomic<bool>* stop_signal_;
    int groups_;
    std::unique_ptr<comm::Transport> group_;
    std::atomic<bool> halt_ = false;
    bool has_told_of_signal_ = false;
    bool has_ended_ = false;
    /// On a leader: the runs that its group has been dealt, and has not begun.
    std::deque<RunNumber> in_hand_;

    // These are used on rank 0.
    Agenda agenda_;
    /// For each group, the number of runs that it has been dealt, and whose results are not back yet.
    std::vector<int> outstanding_;
    int groups_ended_ = 0;
};

}  // namespace lazywarp::detail
