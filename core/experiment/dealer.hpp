#pragma once

#include <atomic>
#include <deque>
#include <functional>

#include "comm/transport.hpp"
#include "core/experiment/run_record.hpp"

namespace lazywarp::detail {

/// Gives the runs of an experiment to groups of ranks, as they become free. Where there are runs enough, a
/// group is one rank. Rank 0 deals and also works, so it looks for messages between its events; a group has
/// its next run in hand, and does not wait for that.
class Dealer {
public:
    /// What rank 0 is asked and told.
    struct Book {
        std::function<std::optional<RunNumber>()> deal;
        /// How many more it could deal.
        std::function<std::uint64_t()> runs_left;
        std::function<void(const RunNumber&, RunRecord)> add;
        /// Called often.
        std::function<bool()> is_done;
    };
    /// Collective in a group. Empty if it was stopped. It calls `tend` now and then, and stops once `halt` is
    /// set.
    using Runner = std::function<std::optional<RunRecord>(const RunNumber&)>;

    /// Collective.
    Dealer(comm::Transport& all, std::uint64_t runs, const std::atomic<bool>* stop_signal);

    comm::Transport& group() { return *group_; }
    const std::atomic<bool>& halt() const { return halt_; }
    void tend();

    /// Collective: until the book is done, or a signal comes.
    void work(Book book, const Runner& run);

private:
    /// The first byte of a message. A group answers the `end` with its own, behind its last result.
    enum class Word : std::uint8_t { run, result, signal, end };

    int first_of(int group) const { return static_cast<int>(std::int64_t{all_.size()} * group / groups_); }
    int group_of(int rank) const {
        return static_cast<int>(((std::int64_t{rank} + 1) * groups_ - 1) / all_.size());
    }
    void tell(int rank, Word word, const RunNumber& number = {}, ByteView rest = {});
    void hear(const comm::Message& message);
    void deal_to(int group, int most_in_hand);
    void end();
    std::optional<RunNumber> wait_for_run();

    comm::Transport& all_;
    const std::atomic<bool>* stop_signal_;
    int groups_;
    std::unique_ptr<comm::Transport> group_;
    std::atomic<bool> halt_ = false;
    bool has_told_of_signal_ = false;
    bool has_ended_ = false;
    std::deque<RunNumber> in_hand_;

    // On rank 0.
    Book book_;
    std::vector<int> dealt_;  // to each group, and not yet back
    int groups_ended_ = 0;
};

}  // namespace lazywarp::detail
