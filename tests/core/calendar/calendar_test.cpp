#include "core/calendar/lazy_calendar.hpp"
#include "tests/support/event_patterns.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

using detail::Event;
using detail::EventId;

/// Drives a calendar as Time Warp does, beside a sorted set.
class CalendarTrial {
public:
    CalendarTrial(const TimePattern& pattern, std::size_t population, detail::CalendarKind kind,
                  detail::QueueKind queue)
        : pattern_(pattern), random_(population, 0), calendar_(payloads_, kind, queue) {
        for (std::size_t i = 0; i < population; ++i) calendar_.insert(make_child({pattern.origin, 0, 0, 0}));
    }

    void run(int steps) {
        for (int step = 0; step < steps && !::testing::Test::HasFailure(); ++step) {
            progress_ = (step + 1.0) / steps;
            const double choice = random_.uniform();
            if (choice < 0.03) roll_back(random_.below(12U));
            if (choice > 0.97) replace_one();
            if (choice > 0.9995) calendar_.purge();
            process();
        }
        for (const EventId& expected : pending_) {
            ASSERT_TRUE(expected == calendar_.top());
            calendar_.pop();
        }
        EXPECT_EQ(calendar_.top().time, HUGE_VAL);
        EXPECT_EQ(calendar_.bytes(), 0U);
    }

private:
    Event make_child(const detail::Key& parent) {
        const Event event = maker_.child_of(parent, pattern_.delay(random_, progress_), random_);
        progress_ = std::max(progress_, 1e-9);
        pending_.insert(event);
        return event;
    }

    void process() {
        const Event event = calendar_.top();
        ASSERT_TRUE(*pending_.begin() == event);
        calendar_.pop();
        pending_.erase(pending_.begin());
        const Event child = make_child(event);
        if (child.depth > 0) {
            calendar_.group(child);
        } else {
            calendar_.schedule(child);
        }
        history_.emplace_back(event, child);
    }

    void roll_back(unsigned length) {
        for (; length > 0 && !history_.empty(); --length) {
            const auto& [event, child] = history_.back();
            if (pending_.erase(child) > 0) calendar_.cancel(child);
            calendar_.put_back(event);
            pending_.insert(event);
            history_.pop_back();
        }
    }

    /// Cancels some pending event, and inserts one that may be earlier than all the others.
    void replace_one() {
        const detail::Key parent =
            history_.empty() ? detail::Key{pattern_.origin, 0, 0, 0} : history_.back().first;
        const Event event = make_child(parent);
        calendar_.insert(event);
        const auto victim = pending_.upper_bound(event);
        if (victim == pending_.end()) return;
        calendar_.cancel(*victim);
        pending_.erase(victim);
    }

    const TimePattern& pattern_;
    Random random_;
    EventMaker maker_;
    detail::PayloadPool payloads_;
    detail::LazyCalendar calendar_;
    std::set<EventId> pending_;
    std::vector<std::pair<Event, EventId>> history_;
    double progress_ = 0;
};

Event event_at(Time time, std::uint32_t stamp = 0) { return {{{time, 0, 0, 0}, 0, stamp}, {}}; }

}  // namespace

class EveryQueue : public ::testing::TestWithParam<std::size_t> {};

// The parameter after the last queue stands for the list calendar.
TEST_P(EveryQueue, MatchesASortedSetUnderRemovalsRollbacksAndTies) {
    using detail::CalendarKind;
    const bool is_list = GetParam() == detail::queue_names().size();
    const auto queue = static_cast<detail::QueueKind>(is_list ? 0 : GetParam());
    for (const TimePattern& pattern : all_patterns()) {
        for (const std::size_t population : {1U, 7U, 200U, GetParam() == 0 ? 4000U : 700U}) {
            SCOPED_TRACE(pattern.name + " with " + std::to_string(population));
            for (const auto kind : {CalendarKind::lazy_hybrid, CalendarKind::hybrid}) {
                CalendarTrial(pattern, population, is_list ? CalendarKind::list : kind, queue)
                    .run(2000 + 3 * static_cast<int>(population));
            }
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Queues, EveryQueue,
                         ::testing::Range<std::size_t>(0, detail::queue_names().size() + 1));

TEST(LazyCalendar, CancellationMayOvertakeItsEvent) {
    detail::PayloadPool payloads;
    detail::LazyCalendar calendar(payloads);
    calendar.insert(event_at(5));
    calendar.cancel(event_at(1));
    calendar.cancel(event_at(9));
    EXPECT_EQ(calendar.top().time, 5);
    EXPECT_TRUE(calendar.annihilate_on_arrival(event_at(1)));
    if (!calendar.annihilate_on_arrival(event_at(9))) calendar.insert(event_at(9));
    EXPECT_EQ(calendar.top().time, 5);
    calendar.pop();
    EXPECT_EQ(calendar.top().time, HUGE_VAL);
    EXPECT_EQ(calendar.bytes(), 0U);
}

TEST(LazyCalendar, CancellationSparesAReplacementWithTheSameKey) {
    detail::PayloadPool payloads;
    detail::LazyCalendar calendar(payloads);
    calendar.insert(event_at(1, 8));
    calendar.insert(event_at(1, 3));
    calendar.cancel(event_at(1, 3));
    EXPECT_EQ(calendar.top().stamp, 8U);
}

TEST(LazyCalendar, CancelledEventsInTheFarFutureDoNotPileUp) {
    detail::PayloadPool payloads;
    detail::LazyCalendar calendar(payloads);
    for (std::uint32_t stamp = 0; stamp < 100'000; ++stamp) {
        calendar.insert(event_at(1e9, stamp));
        calendar.cancel(event_at(1e9, stamp));
    }
    EXPECT_LT(calendar.bytes(), 3000 * (sizeof(Event) + sizeof(EventId)));
}

}  // namespace lazywarp::test
