#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/event.hpp>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Measures a random sample of a rank's events for the balancer, as reading the clock for each event would
/// cost too much. It has two jobs:
///
/// - Throughout a run on several ranks it times a few handlers, and so estimates the time spent in all.
/// - Between `start_list` and `take_list` it also lists who sends to whom, and what that costs.
///
/// The executor calls `count_event` for each event, and `before_handler` and `after_handler` for those that
/// are picked. Without a list, every picked event is timed. With a list, many more are picked, and only some
/// of them are timed.
class Sampler {
public:
    /// One entry of the list: an event, or the use of a shared object by an event.
    struct Sample {
        /// The value of `seconds` that marks the use of a shared object. Its home is then `from`.
        static constexpr float no_event = -1;

        ObjectId from;
        ObjectId to;
        /// The event's virtual time, counted from the time that `start_list` was given.
        float time;
        /// 0 for an event that was not timed. One that was timed also carries an estimate for the untimed
        /// samples before it.
        float seconds;
    };

    /// Starts sampling. Until this is called, no event is picked.
    void start(comm::Transport& clock);

    /// Counts an event that is about to run, and returns whether it is picked.
    bool count_event() {
        --events_until_pick_;
        return events_until_pick_ == 0;
    }
    void before_handler();
    void after_handler(const EventId& event);
    /// Notes that a picked event has used a shared object whose home is the object `home`.
    void note_shared_use(ObjectId home, const EventId& event);

    /// Starts a list at the virtual time `from`. Whenever it reaches `most` samples, it is thinned to half.
    void start_list(Time from, std::size_t most);
    bool is_listing() const { return is_listing_; }
    /// How many events each sample of the list stands for.
    std::uint32_t stride() const { return stride_; }
    /// Ends the list, and returns it.
    std::vector<Sample> take_list();

    /// An estimate of the time that all handlers have taken since `start`.
    double handler_seconds() const { return handler_seconds_; }

private:
    /// Reads the clock after a timed handler, and plans the next timing. Returns the value for
    /// `Sample::seconds`.
    double finish_timing();
    void thin_list();
    /// A gap from 1 to `2 * mean - 1`. It is random, so that it cannot keep step with a pattern in the
    /// events.
    std::uint32_t random_gap(std::uint32_t mean);
    float time_in_list(const EventId& event) const { return static_cast<float>(event.time - list_start_); }

    /// It starts at 0 and so wraps round, which is why nothing is picked before `start`.
    std::uint64_t events_until_pick_ = 0;
    comm::Transport* clock_ = nullptr;
    /// What one reading of the clock costs. It is subtracted from each timing.
    double reading_seconds_ = 0;
    /// The clock's reading before the handler that is being timed.
    double begun_ = 0;
    bool is_timing_ = false;
    /// The mean gap between timings, and so how many events, or samples of a list, the next stands for.
    std::uint32_t timing_gap_ = 1;
    /// A moving average of the time of one handler. It starts from a guess.
    double mean_seconds_ = 1e-6;
    double handler_seconds_ = 0;
    std::uint32_t random_state_ = 1;

    bool is_listing_ = false;
    /// The gap that was drawn for the next timing. While there is a list, each sample counts it down.
    std::uint32_t gap_until_timing_ = 0;
    std::uint32_t stride_ = 1;
    Time list_start_ = 0;
    std::size_t most_samples_ = 0;
    std::vector<Sample> samples_;
};

}  // namespace lazywarp::detail
