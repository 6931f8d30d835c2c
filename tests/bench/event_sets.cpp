// The event sets under the access pattern of Rönngren et al. (1993, 4.1), on skewed input, and as ready
// queues.
#include <benchmark/benchmark.h>

#include <boost/heap/skew_heap.hpp>
#include <deque>

#include "core/calendar/lazy_calendar.hpp"
#include "core/engine/timewarp/plain/ready_queue.hpp"
#include "tests/support/event_patterns.hpp"

namespace lazywarp::test {
namespace {

using detail::CalendarKind;
using detail::Event;
using detail::EventId;
using detail::QueueKind;

/// A queue of steady size. Each step dequeues an event and enqueues its child; now and then, a straggler or
/// an anti-message rolls some steps back.
class AccessPattern {
public:
    AccessPattern(CalendarKind calendar, QueueKind queue, const TimePattern& pattern, std::size_t size)
        : pattern_(pattern), calendar_(payloads_, calendar, queue) {
        for (std::size_t i = 0; i < size; ++i)
            calendar_.insert(child_of({pattern.origin, 0, 0, 0}, i == 0 ? 0 : 1e-9));
    }

    void step(double progress) {
        // The paper's means: 2.5% rollbacks, of about 5 events, with three anti-messages for two stragglers.
        if (history_.size() == most_history && random_.chance(0.025))
            roll_back(1 + random_.below(9U), random_.chance(0.6));
        const Event event = calendar_.top();
        calendar_.pop();
        const Event child = child_of(event, progress);
        child.depth > 0 ? calendar_.group(child) : calendar_.schedule(child);
        history_.emplace_back(event, child);
        if (history_.size() > most_history) history_.pop_front();
    }

private:
    static constexpr std::size_t most_history = 16;

    Event child_of(const detail::Key& parent, double progress) {
        return maker_.child_of(parent, pattern_.delay(random_, progress), random_);
    }

    void roll_back(unsigned length, bool by_anti_message) {
        Event earliest{};
        for (; length > 0; --length, history_.pop_back()) {
            calendar_.cancel(history_.back().second);
            calendar_.put_back(earliest = history_.back().first);
        }
        // The event goes, and another takes its place: in the future, or as the straggler.
        calendar_.cancel(earliest);
        calendar_.insert(
            maker_.child_of(earliest, by_anti_message ? pattern_.delay(random_, 1e-9) : 0, random_));
    }

    const TimePattern& pattern_;
    Random random_{1, 1};
    EventMaker maker_;
    detail::PayloadPool payloads_;
    detail::LazyCalendar calendar_;
    std::deque<std::pair<Event, EventId>> history_;
};

void add_benchmark(const std::string& name, CalendarKind calendar, QueueKind queue,
                   const TimePattern& pattern, std::size_t size) {
    // The paper dequeues five times the size; the largest sets get one turnover.
    const auto steps = static_cast<benchmark::IterationCount>(
        std::max(std::clamp<std::size_t>(5 * size, 100'000, 1'000'000), size));
    const auto body = [=](benchmark::State& state) {
        AccessPattern access(calendar, queue, pattern, size);
        double done = 0;
        while (state.KeepRunning()) access.step(++done / static_cast<double>(steps));
    };
    benchmark::RegisterBenchmark((name + '/' + pattern.name + '/' + std::to_string(size)).c_str(), body)
        ->Iterations(steps);
}

void add_event_set_benchmarks() {
    const std::vector<TimePattern> paper_patterns{
        {"exponential", 0, [](Random& r, double) { return r.exponential(1); }},
        {"rectangular", 0, [](Random& r, double) { return r.uniform(0, 2); }},
        {"triangular", 0, [](Random& r, double) { return r.triangular(0, 1.5, 1.5); }},
        {"negative_triangular", 0, [](Random& r, double) { return r.triangular(0, 0, 3); }}};
    const auto names = detail::queue_names();
    for (const TimePattern& pattern : paper_patterns) {
        for (std::size_t size = 100; size <= 10'000'000; size *= 10) {
            if (size <= 10'000) add_benchmark("ronngren/list", CalendarKind::list, {}, pattern, size);
            for (std::size_t queue = 0; queue < names.size(); ++queue) {
                if (names[queue] == "speedes" && size > 100'000) continue;
                add_benchmark("ronngren/" + names[queue], CalendarKind::lazy_hybrid,
                              static_cast<QueueKind>(queue), pattern, size);
            }
        }
    }
    // The hybrid calendar hides nothing from its queue, not even zero delays.
    for (const TimePattern& pattern : skewed_patterns()) {
        for (const std::size_t size : {100U, 10'000U, 200'000U}) {
            add_benchmark("skewed/auto", CalendarKind::hybrid, QueueKind::automatic, pattern, size);
            add_benchmark("skewed/binary-heap", CalendarKind::hybrid, QueueKind::binary_heap, pattern, size);
        }
    }
}

/// The improved skew heap, in the role of `ReadyQueue`.
class SkewReadyQueue {
public:
    explicit SkewReadyQueue(std::size_t count) {
        for (std::size_t index = 0; index < count; ++index)
            nodes_.push_back(heap_.push({detail::no_event, index}));
    }
    std::size_t earliest() const { return heap_.top().index; }
    void update(std::size_t index, const EventId& next) { heap_.update(nodes_[index], {next, index}); }

private:
    struct Entry : EventId {
        std::size_t index;
    };
    using Heap =
        boost::heap::skew_heap<Entry, boost::heap::compare<detail::LatestFirst>, boost::heap::mutable_<true>>;

    Heap heap_;
    std::vector<Heap::handle_type> nodes_;
};

template <class Queue>
void ready_queue(benchmark::State& state) {
    std::vector<Time> times(static_cast<std::size_t>(state.range()));
    Queue queue(times.size());
    Random random(1, 1);
    const auto advance = [&](std::size_t index) {
        queue.update(index, {{times[index] += random.exponential(1), 0, 0, 0}, 0, 0});
    };
    for (std::size_t index = 0; index < times.size(); ++index) advance(index);
    while (state.KeepRunning()) advance(queue.earliest());
}

BENCHMARK(ready_queue<detail::ReadyQueue>)->Range(8, 4096)->Iterations(1'000'000);
BENCHMARK(ready_queue<SkewReadyQueue>)->Range(8, 4096)->Iterations(1'000'000);

}  // namespace
}  // namespace lazywarp::test

int main(int argc, char** argv) {
    lazywarp::test::add_event_set_benchmarks();
    benchmark::Initialize(&argc, argv);
    if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
    benchmark::RunSpecifiedBenchmarks();
    return 0;
}
