#pragma once

#include <lazywarp/detail/event.hpp>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Looks at some of a rank's events. It times a few handlers throughout a run on several ranks and, for a
/// while when it is asked to, lists who sends to whom and what that costs.
class Sampler {
public:
    struct Sample {
        /// Stands in `seconds` for the use of a shared object, whose home is `from`.
        static constexpr float no_event = -1;

        ObjectId from;
        ObjectId to;
        /// Since the first sample of all.
        float time;
        /// An event that was timed has those of the untimed ones too.
        float seconds;
    };

    /// Until this is called, no event is due.
    void start(comm::Transport& clock);
    /// For each event. If so, `open` and `close` must be called around its handler.
    bool is_due() { return --countdown_ == 0; }
    void open() {
        is_timing_ = !is_listing_ || --untimed_ == 0;
        if (is_timing_) begun_ = clock_->seconds();
    }
    void close(const EventId& event);
    void note_shared_use(ObjectId home, const EventId& event) {
        if (is_listing_) samples_.push_back({home, event.target, offset_of(event), Sample::no_event});
    }

    /// A list that would pass `most` samples is thinned out.
    void start_list(Time from, std::size_t most);
    bool is_listing() const { return is_listing_; }
    /// Each sample stands for this many.
    std::uint32_t stride() const { return stride_; }
    std::vector<Sample> take_list();

    double handler_seconds() const { return handler_seconds_; }

private:
    /// Random, so that it cannot keep step with a pattern in the events.
    std::uint32_t gap_around(std::uint32_t mean);
    /// Between two timings, so that they come about this far apart.
    std::uint32_t events_in(double seconds, std::uint32_t most) const;
    float offset_of(const EventId& event) const { return static_cast<float>(event.time - origin_); }

    std::uint64_t countdown_ = 0;
    comm::Transport* clock_ = nullptr;
    double clock_seconds_ = 0;  // what a reading costs
    double begun_ = 0;
    bool is_timing_ = false;
    std::uint32_t timing_gap_ = 1;  // the events that the next timing stands for
    double mean_seconds_ = 1e-6;
    double handler_seconds_ = 0;
    std::uint32_t noise_ = 1;

    bool is_listing_ = false;
    std::uint32_t untimed_ = 0;
    std::uint32_t stride_ = 1;
    Time origin_ = 0;
    std::size_t most_ = 0;
    std::vector<Sample> samples_;
};

}  // namespace lazywarp::detail
