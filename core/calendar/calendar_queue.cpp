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
        if (++size_ > 2 * days_.size()) resize(2 * days_.size());
    }

    const Event& top() override {
        for (std::size_t tried = 0; tried < days_.size(); ++tried, ++today_) {
            const auto& list = list_of(today_);
            if (!list.empty() && interval_of(list.front().time, day_length_) == today_) return list.front();
        }
        // A whole year is empty: search directly.
        const Event* earliest = &no_event;
        for (const auto& list : days_) {
            if (!list.empty() && list.front() < *earliest) earliest = &list.front();
        }
        today_ = interval_of(earliest->time, day_length_);
        return *earliest;
    }

    void pop() override {
        list_of(today_).pop_front();
        if (--size_ + 2 < days_.size() / 2) resize(days_.size() / 2);
    }

private:
    std::list<Event>& list_of(std::int64_t day) {
        return days_[static_cast<std::size_t>(day) & (days_.size() - 1)];
    }

    /// Three times the mean gap among the earliest events, leaving out gaps of more than twice the mean.
    Time estimate_day_length(const std::list<Event>& sorted) const {
        const std::size_t samples = std::min<std::size_t>(size_ <= 5 ? size_ : 5 + size_ / 10, 25);
        std::vector<Time> gaps;
        for (auto event = sorted.begin(); gaps.size() + 1 < samples; ++event)
            gaps.push_back(std::next(event)->time - event->time);
        const auto mean_up_to = [&](Time limit) {
            double sum = 0;
            double count = 0;
            for (const Time gap : gaps) {
                sum += gap <= limit ? gap : 0;
                count += gap <= limit ? 1 : 0;
            }
            return sum / std::max(count, 1.0);
        };
        const Time length = 3 * mean_up_to(2 * mean_up_to(no_event.time));
        return length > 0 && length < no_event.time ? length : day_length_;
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

    std::vector<std::list<Event>> days_{2};
    Time day_length_ = 1;
    std::int64_t today_ = 0;  // no event is earlier
    std::size_t size_ = 0;
};

}  // namespace

std::unique_ptr<EventSet> make_calendar_queue() { return std::make_unique<CalendarQueue>(); }

}  // namespace lazywarp::detail
