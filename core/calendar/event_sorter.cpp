#include "core/calendar/event_sorter.hpp"

namespace lazywarp::detail {
namespace {

/// How many events an insertion sort handles well.
constexpr std::uint32_t few_events = 24;
/// Keys that are still crowded after this many distributions are skewed, and are left to comparisons.
constexpr int most_levels = 5;

/// Moves an event down among the sorted ones before it. Returns how many it has passed.
[[gnu::always_inline]] inline std::size_t sink(Event* first, Event* next) {
    if (!(*next < next[-1])) return 0;
    const Event moved = *next;
    Event* hole = next;
    do {
        *hole = hole[-1];
        --hole;
    } while (hole > first && moved < hole[-1]);
    *hole = moved;
    return static_cast<std::size_t>(next - hole);
}

void insertion_sort(Event* first, Event* last) {
    if (first == last) return;
    for (Event* next = first + 1; next < last; ++next) sink(first, next);
}

// A source of events can be read any number of times, and then consumed once, latest arrival first.

struct BagSource {
    BagPool& pool;
    const EventBag& bag;

    std::size_t size() const { return bag.size(); }
    void read(auto visit) const { bag.for_each(visit); }
    void consume(auto visit) const { pool.consume(bag, visit); }
};

struct SpanSource {
    std::span<const Event> events;

    std::size_t size() const { return events.size(); }
    void read(auto visit) const {
        for (const Event& event : events) visit(event);
    }
    void consume(auto visit) const { std::for_each(events.rbegin(), events.rend(), visit); }
};

auto slot_by_time(TimeSpan span, std::size_t slots) {
    const double slots_per_time = static_cast<double>(slots - 1) / (span.latest - span.earliest);
    return [=](const Event& event) {
        return static_cast<std::int64_t>((event.time - span.earliest) * slots_per_time);
    };
}

}  // namespace

// Each slot fills from its end, so events of one slot keep their order of arrival. Those of one sender have
// mostly arrived in the order of their counts.
template <class Source, class SlotOf>
void EventSorter::distribute(const Source& source, std::size_t slots, SlotOf slot_of, Event* to, int level) {
    const std::size_t base = slot_starts_.size();
    std::uint32_t* const starts = slot_starts_.extend(slots + 1);
    std::fill_n(starts, slots + 1, 0);
    source.read([&](const Event& event) { ++starts[slot_of(event)]; });
    std::uint32_t total = 0;
    std::uint32_t fullest = 0;
    for (std::size_t slot = 0; slot <= slots; ++slot) {
        fullest = std::max(fullest, starts[slot]);
        starts[slot] = total += starts[slot];
    }
    source.consume([&](const Event& event) { to[--starts[slot_of(event)]] = event; });

    if (fullest <= few_events) {
        insertion_sort(to, to + total);
    } else {
        for (std::size_t slot = base; slot < base + slots; ++slot) {
            if (slot_starts_[slot + 1] - slot_starts_[slot] > 1)
                sort({to + slot_starts_[slot], to + slot_starts_[slot + 1]}, level + 1);
        }
    }
    slot_starts_.drop_back(slots + 1);
}

/// For events that all have one time.
template <class Source>
void EventSorter::sort_ties(const Source& source, Event* to, int level) {
    const auto sort_by = [&](auto number_of) {
        std::uint64_t least = ~std::uint64_t{0};
        std::uint64_t most = 0;
        source.read([&](const Event& event) {
            least = std::min(least, number_of(event));
            most = std::max(most, number_of(event));
        });
        if (least == most) return false;
        const auto shift = std::bit_width((most - least) / (4 * source.size()));
        const auto slot_of = [=](const Event& event) { return (number_of(event) - least) >> shift; };
        distribute(source, ((most - least) >> shift) + 1, slot_of, to, level);
        return true;
    };
    if (sort_by([](const Event& event) { return std::uint64_t{event.depth} << 32 | event.sender; })) return;
    if (sort_by([](const Event& event) { return event.count(); })) return;
    const std::size_t count = source.size();
    source.consume([next = to](const Event& event) mutable { *next++ = event; });
    std::sort(to, to + count);
}

void EventSorter::sort(BagPool& pool, const EventBag& bag, TimeSpan span, Event* to) {
    const BagSource source{pool, bag};
    const std::size_t count = bag.size();
    if (count > 3 && span.is_wide())
        return distribute(source, 2 * count, slot_by_time(span, 2 * count), to, 0);
    if (count > 3 && span.earliest == span.latest) return sort_ties(source, to, 0);
    source.consume([next = to](const Event& event) mutable { *next++ = event; });
    std::sort(to, to + count);
}

void EventSorter::sort_nearly_sorted(std::span<Event> events) {
    // Counting costs about as much as this many moves for each event.
    constexpr std::size_t moves_for_counting = 3;
    std::size_t moves = 0;
    for (std::size_t next = 1; next < events.size(); ++next) {
        moves += sink(events.data(), events.data() + next);
        if (moves > moves_for_counting * (next + few_events)) return sort(events);
    }
}

void EventSorter::sort(std::span<Event> events, int level) {
    if (events.size() <= few_events) return insertion_sort(events.data(), events.data() + events.size());
    TimeSpan span;
    for (const Event& event : events)
        span = {std::min(span.earliest, event.time), std::max(span.latest, event.time)};
    if (level == most_levels || !(span.is_wide() || span.earliest == span.latest))
        return std::sort(events.begin(), events.end());

    // A level has consumed the scratch by the time the next one needs it.
    scratch_.clear();
    scratch_.append(events);
    const SpanSource source{scratch_};
    if (!span.is_wide()) return sort_ties(source, events.data(), level);
    distribute(source, 2 * events.size(), slot_by_time(span, 2 * events.size()), events.data(), level);
}

}  // namespace lazywarp::detail
