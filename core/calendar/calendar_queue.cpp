#include <algorithm>
#include <list>
#include <vector>

#include "core/calendar/event_set.hpp"
#include "core/calendar/sorted_list.hpp"

namespace lazywarp::detail {
namespace {

/// Brown's calendar queue (1988). Each day of a year has a sorted list, which also holds that day's events of
/// all later years. When the number of events doubles or halves, so does the number of days, and their length
/// is estimated anew from the earliest events.
class CalendarQueue final : public EventSet {
public:
    std::size_t size() const override { return size_; }

    void push(const Event& event) override {
        const std::int64_t day = interval_of(event.time, day_length_);
        today_ = std::min(today_, day);
        auto& list = list_of(day);
        list.insert(place_in(list, event), event);
        ++size_;
        if (size_ > 2 * days_.size()) resize(2 * days_.size());
    }

    const Event& top() override {
        for (std::size_t tried = 0; tried < days_.size(); ++tried) {
            const auto& list = list_of(today_);
            if (!list.empty() && interval_of(list.front().time, day_length_) == today_) return list.front();
            ++today_;
        }
        // A whole year has no event, so the earliest is sought among the heads of all lists.
        const Event* earliest = &no_event;
        for (const auto& list : days_) {
            if (!list.empty() && list.front() < *earliest) earliest = &list.front();
        }
        today_ = interval_of(earliest->time, day_length_);
        return *earliest;
    }

    void pop() override {
        list_of(today_).pop_front();
        --size_;
        if (size_ + shrink_margin < days_.size() / 2) resize(days_.size() / 2);
    }

private:
    /// This keeps a small queue from resizing back and forth.
    static constexpr std::size_t shrink_margin = 2;
    /// Longer days make longer lists to search, and shorter ones make more empty days to pass.
    static constexpr double mean_gaps_per_day = 3;
    /// A gap of more than this many times the mean is an outlier.
    static constexpr double outlier_factor = 2;
    // The length of a day is estimated from a few events and a tenth of the queue, up to a bound.
    static constexpr std::size_t base_samples = 5;
    static constexpr std::size_t events_per_further_sample = 10;
    static constexpr std::size_t most_samples = 25;

    std::list<Event>& list_of(std::int64_t day) {
        return days_[static_cast<std::size_t>(day) & (days_.size() - 1)];
    }

    /// The mean of the gaps that are no longer than `limit`, or 0 if there are none.
    static Time mean_up_to(const std::vector<Time>& gaps, Time limit) {
        double sum = 0;
        double count = 0;
        for (const Time gap : gaps) {
            if (gap <= limit) {
                sum += gap;
                ++count;
            }
        }
        return sum / std::max(count, 1.0);
    }

    /// Works from the gaps among the earliest events. If those tell nothing, the length stays as it is.
    Time estimate_day_length(const std::list<Event>& sorted) const {
        const std::size_t samples =
            std::min({size_, base_samples + size_ / events_per_further_sample, most_samples});
        std::vector<Time> gaps;
        for (auto event = sorted.begin(); gaps.size() + 1 < samples; ++event) {
            gaps.push_back(std::next(event)->time - event->time);
        }
        const Time mean_of_all = mean_up_to(gaps, no_event.time);
        const Time length = mean_gaps_per_day * mean_up_to(gaps, outlier_factor * mean_of_all);
        const bool is_usable = length > 0 && length < no_event.time;
        return is_usable ? length : day_length_;
    }

    void resize(std::size_t days) {
        std::list<Event> all;
        for (auto& list : days_) all.splice(all.end(), list);
        all.sort();
        day_length_ = estimate_day_length(all);
        days_.resize(days);
        today_ = all.empty() ? 0 : interval_of(all.front().time, day_length_);
        while (!all.empty()) {
            auto& list = list_of(interval_of(all.front().time, day_length_));
            list.splice(list.end(), all, all.begin());
        }
    }

    /// Their number is a power of two.
    std::vector<std::list<Event>> days_{2};
    Time day_length_ = 1;
    /// A day counted from time 0, and not within its year. No event is on an earlier one.
    std::int64_t today_ = 0;
    std::size_t size_ = 0;
};

}  // namespace

std::unique_ptr<EventSet> make_calendar_queue() { return std::make_unique<CalendarQueue>(); }

}  // namespace lazywarp::detail
