#include "core/calendar/event_window.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// Takes window after window out of a calendar that has events in all of its parts, beside a sorted set.
class WindowTrial {
public:
    explicit WindowTrial(std::uint64_t seed)
        : random_(seed, 0), groups_(1 + random_.below(40U)), has_ties_(random_.chance(0.3)) {}

    void run_window() {
        fill();
        const Time end = now_ + random_.exponential(1);
        window_.open(calendar_, end, groups_, [&](ObjectId id) { return id % groups_; });
        ObjectId group = 0;
        for (const bool is_given_up = random_.chance(0.2); !window_.empty();) {
            if (is_given_up && random_.chance(0.01)) {
                window_.close(calendar_);
                return;
            }
            const detail::Event event = window_.take();
            ASSERT_LT(event.time, end);
            ASSERT_GE(event.target % groups_, group);
            group = event.target % groups_;
            ASSERT_TRUE(*pending_[group].begin() == event);
            pending_[group].erase(event);
            if (random_.chance(0.3)) send_to_self(event, end);
        }
        for (const auto& [number, events] : pending_)
            ASSERT_TRUE(events.empty() || events.begin()->time >= end);
        ASSERT_GE(calendar_.top().time, end);
        now_ = end;
    }

private:
    detail::Event make(Time time, ObjectId target, std::uint32_t depth = 0) {
        ++count_;
        const detail::Event event{{{time, depth, random_.below(9U), count_ << 16 | 1}, target, 0}, {}};
        pending_[target % groups_].insert(event);
        return event;
    }

    void fill() {
        for (unsigned left = random_.below(1500U); left > 0; --left) {
            const Time delay = random_.exponential(1.5);
            const detail::Event event =
                make(now_ + (has_ties_ ? std::floor(delay) : delay), random_.below(200U));
            if (random_.chance(0.3)) {
                calendar_.schedule(event);
            } else {
                calendar_.insert(event);
            }
            if (!random_.chance(0.002)) continue;
            calendar_.cancel(event);
            pending_[event.target % groups_].erase(event);
        }
        if (random_.chance(0.3)) calendar_.group(make(now_, 0, 1));
    }

    void send_to_self(const detail::Event& parent, Time end) {
        const Time delay = random_.chance(0.3) ? 0 : random_.exponential(0.3);
        const detail::Event child =
            make(parent.time + delay, parent.target, delay > 0 ? 0 : parent.depth + 1);
        if (child.time < end) {
            window_.add(child);
        } else {
            calendar_.insert(child);
        }
    }

    Random random_;
    std::uint32_t groups_;
    bool has_ties_;
    Time now_ = 0;
    std::uint64_t count_ = 0;
    detail::PayloadPool payloads_;
    detail::LazyCalendar calendar_{payloads_};
    detail::EventWindow window_;
    std::map<ObjectId, std::set<detail::EventId>> pending_;
};

}  // namespace

TEST(EventWindow, GivesEachGroupItsEventsInOrderAndLosesNone) {
    for (std::uint64_t seed = 0; seed < 30 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        WindowTrial trial(seed);
        for (int window = 0; window < 8 && !HasFailure(); ++window) trial.run_window();
    }
}

}  // namespace lazywarp::test
