#include "core/calendar/event_sorter.hpp"

#include <bit>

namespace lazywarp::detail {
namespace {

/// An insertion sort handles so many events well.
constexpr std::uint32_t few_events = 24;
/// Keys that are still crowded after this many distributions are skewed, and are left to comparisons.
constexpr int most_levels = 5;
// More slots leave less to the insertion sort, but take longer to clear and to sum. Where times tie, the
// width of a slot is a power of two, so there may be only half of the most.
constexpr std::size_t time_slots_per_event = 2;
constexpr std::size_t most_tie_slots_per_event = 4;
/// A counting sort costs about as much as this many moves for each event.
constexpr std::size_t moves_for_counting = 3;

/// Moves the event at `next` down among the sorted ones from `first` on. Returns how many it has passed.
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

template <class Source>
void sort_by_comparisons(const Source& source, Event* to) {
    const std::size_t count = source.size();
    source.consume([next = to](const Event& event) mutable {
        *next = event;
        ++next;
    });
    std::sort(to, to + count);
}

}  // namespace

/// Moves the events to `to` in the order of their slots, and then sorts within the slots.
template <class Source, class SlotOf>
void EventSorter::distribute(const Source& source, std::size_t slots, SlotOf slot_of, Event* to, int level) {
    const std::size_t base = slot_starts_.size();
    std::uint32_t* const starts = slot_starts_.extend(slots + 1);

    // Each entry first counts its slot's events, and then holds where the slot ends.
    std::fill_n(starts, slots + 1, 0);
    source.read([&](const Event& event) { ++starts[slot_of(event)]; });
    std::uint32_t total = 0;
    std::uint32_t fullest = 0;
    for (std::size_t slot = 0; slot <= slots; ++slot) {
        fullest = std::max(fullest, starts[slot]);
        total += starts[slot];
        starts[slot] = total;
    }

    // Each slot fills from its end, which leaves the entry at its start, and its events in their order of
    // arrival. Those of one sender have mostly arrived in the order of their counts.
    source.consume([&](const Event& event) {
        const std::uint32_t place = --starts[slot_of(event)];
        to[place] = event;
    });

    if (fullest <= few_events) {
        insertion_sort(to, to + total);
    } else {
        // The recursion may move `slot_starts_`, so `starts` is of no use here.
        for (std::size_t slot = base; slot < base + slots; ++slot) {
            const std::uint32_t start = slot_starts_[slot];
            const std::uint32_t end = slot_starts_[slot + 1];
            if (end - start > 1) sort({to + start, to + end}, level + 1);
        }
    }
    slot_starts_.drop_back(slots + 1);
}

/// The span must be wide.
template <class Source>
void EventSorter::sort_by_time(const Source& source, TimeSpan span, Event* to, int level) {
    const std::size_t slots = time_slots_per_event * source.size();
    const double slots_per_time = static_cast<double>(slots - 1) / (span.latest - span.earliest);
    const auto slot_of = [=](const Event& event) {
        return static_cast<std::int64_t>((event.time - span.earliest) * slots_per_time);
    };
    distribute(source, slots, slot_of, to, level);
}

/// Sorts events whose keys agree before the part that `number_of` returns. If they agree in that part too, it
/// returns false and leaves the source as it was.
template <class Source, class NumberOf>
bool EventSorter::try_sort_by(const Source& source, NumberOf number_of, Event* to, int level) {
    std::uint64_t least = ~std::uint64_t{0};
    std::uint64_t most = 0;
    source.read([&](const Event& event) {
        least = std::min(least, number_of(event));
        most = std::max(most, number_of(event));
    });
    if (least == most) return false;
    const std::uint64_t range = most - least;
    const auto shift = std::bit_width(range / (most_tie_slots_per_event * source.size()));
    const auto slot_of = [=](const Event& event) { return (number_of(event) - least) >> shift; };
    distribute(source, (range >> shift) + 1, slot_of, to, level);
    return true;
}

/// Sorts events that all have one time.
template <class Source>
void EventSorter::sort_ties(const Source& source, Event* to, int level) {
    const auto depth_and_sender = [](const Event& event) {
        return std::uint64_t{event.depth} << 32 | event.sender;
    };
    const auto count = [](const Event& event) { return event.count(); };
    bool is_sorted = try_sort_by(source, depth_and_sender, to, level);
    if (!is_sorted) is_sorted = try_sort_by(source, count, to, level);
    if (!is_sorted) sort_by_comparisons(source, to);
}

void EventSorter::sort(BagPool& pool, const EventBag& bag, TimeSpan span, Event* to) {
    const BagSource source{pool, bag};
    if (span.is_wide()) {
        sort_by_time(source, span, to, 0);
    } else if (span.is_one_time()) {
        sort_ties(source, to, 0);
    } else {
        sort_by_comparisons(source, to);
    }
}

// This is an insertion sort that gives up once it has proved dearer than counting.
void EventSorter::sort_nearly_sorted(std::span<Event> events) {
    std::size_t moves = 0;
    for (std::size_t next = 1; next < events.size(); ++next) {
        moves += sink(events.data(), events.data() + next);
        if (moves > moves_for_counting * (next + few_events)) {
            sort(events);
            return;
        }
    }
}

void EventSorter::sort(std::span<Event> events, int level) {
    if (events.size() <= few_events) {
        insertion_sort(events.data(), events.data() + events.size());
        return;
    }
    TimeSpan span;
    for (const Event& event : events) span.include(event.time);
    const bool can_count = span.is_wide() || span.is_one_time();
    if (level == most_levels || !can_count) {
        std::sort(events.begin(), events.end());
        return;
    }

    // A level has consumed the scratch by the time the next one needs it.
    scratch_.clear();
    scratch_.append(events);
    const SpanSource source{scratch_};
    if (span.is_wide()) {
        sort_by_time(source, span, events.data(), level);
    } else {
        sort_ties(source, events.data(), level);
    }
}

}  // namespace lazywarp::detail
