#include <algorithm>

#include "core/process/dispatcher.hpp"

namespace lazywarp {

using detail::QueueSet;

namespace {

// Times are not negative, so their bits sort as they do.
detail::Place place_of(Time time) { return {0, std::bit_cast<std::int64_t>(time + 0.0)}; }
Time time_at(const detail::Place& place) { return std::bit_cast<Time>(place.arrival); }

}  // namespace

// The earliest end lies in the object, and the others in the bag.
[[gnu::always_inline]] inline void Facility::begin_service(Time end) {
    if (state_.held > 0) keep_later_end(std::max(end, booked_.first_end));
    booked_.first_end = std::min(end, booked_.first_end);
    ++state_.held;
}

[[gnu::always_inline]] inline Facility::Booking Facility::take_next_booking() {
    const Booking next = booked_.next[0];
    booked_.next = {booked_.next[1], booked_.next[2], {}};
    --booked_.waiting;
    if (booked_.waiting >= booked_.next.size()) move_later_booking_up();
    return next;
}

[[gnu::always_inline]] inline void Facility::end_services(Time now) {
    while (booked_.first_end <= now) {
        const Time end = booked_.first_end;
        advance_areas(end, booked_.waiting);
        ++state_.ended;
        --state_.held;
        booked_.first_end = state_.held > 0 ? take_later_end() : forever;
        if (booked_.waiting == 0) continue;
        const Booking next = take_next_booking();
        count_wait(state_.waits, end - next.since);
        begin_service(end + next.duration);
    }
}

[[gnu::always_inline]] inline Time Facility::book(Time now, Time duration) {
    check_duration(duration);
    set_use(Use::booked);
    end_services(now);
    advance_areas(now, booked_.waiting);
    Time start = 0;
    if (state_.servers == 1) {
        start = std::max(now, state_.free_at);
        state_.free_at = start + duration;
    } else {
        start = book_earliest_server(now, duration);
    }
    if (state_.held < state_.servers) {
        state_.waits.add(0);
        begin_service(now + duration);
    } else if (booked_.waiting < booked_.next.size()) {
        booked_.next[booked_.waiting] = {now, duration};
        ++booked_.waiting;
    } else {
        keep_later_booking({now, duration});
    }
    return start - now + duration;
}

Time ProcessContext::service_for(Time duration) {
    return detail::Dispatcher::as<Facility>(detail::RunningEvent(*this), "service_for").book(now(), duration);
}

void Facility::settle(Time now) { end_services(now); }

// Returns when the service starts.
[[gnu::noinline]] Time Facility::book_earliest_server(Time now, Time duration) {
    Time start = now;
    for (std::size_t booked = lines_.size(QueueSet::free_times); booked > 0; --booked) {
        const detail::Place first = lines_.first(QueueSet::free_times);
        if (booked < state_.servers && time_at(first) > now) break;
        start = std::max(now, time_at(first));
        lines_.erase(QueueSet::free_times, first);
    }
    lines_.insert(QueueSet::free_times, place_of(start + duration));
    return start;
}

[[gnu::noinline]] void Facility::keep_later_end(Time end) {
    lines_.insert(QueueSet::in_service, place_of(end));
}

[[gnu::noinline]] Time Facility::take_later_end() {
    if (lines_.size(QueueSet::in_service) == 0) return forever;
    const detail::Place first = lines_.first(QueueSet::in_service);
    lines_.erase(QueueSet::in_service, first);
    return time_at(first);
}

[[gnu::noinline]] void Facility::keep_later_booking(Booking booking) {
    const detail::Place last = lines_.next_place(QueueSet::entries);
    lines_.insert(QueueSet::entries, QueueSet::Record{last, detail::bytes_of(booking)});
    ++booked_.waiting;
}

[[gnu::noinline]] void Facility::move_later_booking_up() {
    // The line bounds the count, which a damaged checkpoint may have raised.
    const std::size_t in_line = lines_.size(QueueSet::entries);
    booked_.waiting = std::min<std::uint64_t>(booked_.waiting, booked_.next.size() - 1 + in_line);
    if (in_line == 0) return;
    const QueueSet::Record record = lines_.first(QueueSet::entries);
    booked_.next.back() = detail::ByteReader(record.bytes).get<Booking>();
    lines_.erase(QueueSet::entries, record.place);
}

// Format 1 has counted each booking whole, and kept only when the servers will be free. So the time until
// then becomes one service for each, which is taken out of the counts until it ends.
void Facility::adopt_servers(const std::multiset<detail::ProcessId>& holders, std::vector<Time> free_times) {
    booked_ = {};
    for (const detail::ProcessId& holder : holders)
        lines_.insert(QueueSet::in_service, place_of_holder(holder));
    if (state_.use != Use::booked) return;
    for (const Time end : free_times) lines_.insert(QueueSet::free_times, place_of(end));
    if (state_.servers == 1) free_times = {state_.free_at};
    for (const Time end : free_times) {
        if (end <= state_.changed) continue;
        begin_service(end);
        state_.busy_area -= end - state_.changed;
        state_.number_area -= end - state_.changed;
        --state_.ended;
    }
}

}  // namespace lazywarp
