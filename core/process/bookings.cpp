// A facility that processes book with `service_for`. It serves first come, first served, so the end of a
// service is known as soon as it is booked, and no event is needed when it begins or ends. The facility keeps
// the bookings only for its statistics, and works through those that are due whenever it is next touched.

#include <algorithm>
#include <bit>
#include <lazywarp/facility.hpp>

#include "core/process/dispatcher.hpp"

namespace lazywarp {

using detail::QueueSet;
namespace bag = detail::bag;

namespace {

// A bag holds a time as its bits. Times are not negative, so those sort as the times do, once the addition
// has turned -0 into 0.
detail::Place place_of_time(Time time) { return {0, std::bit_cast<std::int64_t>(time + 0.0)}; }
Time time_of_place(const detail::Place& place) { return std::bit_cast<Time>(place.arrival); }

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
    auto& facility = detail::Dispatcher::resource_as<Facility>(detail::RunningEvent(*this), "service_for");
    return facility.book(now(), duration);
}

void Facility::settle(Time now) { end_services(now); }

// The bag has a time for each server that may be busy. This drops the times that have passed, and takes the
// earliest of the rest only if no server is free.
[[gnu::noinline]] Time Facility::book_earliest_server(Time now, Time duration) {
    Time start = now;
    for (std::size_t booked = queues_.size(bag::free_times); booked > 0; --booked) {
        const detail::Place earliest = queues_.first(bag::free_times);
        if (booked < state_.servers && time_of_place(earliest) > now) break;
        start = std::max(now, time_of_place(earliest));
        queues_.erase(bag::free_times, earliest);
    }
    queues_.insert(bag::free_times, place_of_time(start + duration));
    return start;
}

[[gnu::noinline]] void Facility::keep_later_end(Time end) {
    queues_.insert(bag::service_ends, place_of_time(end));
}

[[gnu::noinline]] Time Facility::take_later_end() {
    if (queues_.size(bag::service_ends) == 0) return forever;
    const detail::Place earliest = queues_.first(bag::service_ends);
    queues_.erase(bag::service_ends, earliest);
    return time_of_place(earliest);
}

[[gnu::noinline]] void Facility::keep_later_booking(Booking booking) {
    const detail::Place last = queues_.next_place(QueueSet::entries);
    queues_.insert(QueueSet::entries, QueueSet::Record{last, detail::bytes_of(booking)});
    ++booked_.waiting;
}

// Fills the last element of `booked_.next` from the queue.
[[gnu::noinline]] void Facility::move_later_booking_up() {
    // The queue bounds the count, which a damaged checkpoint may have raised.
    const std::size_t queued = queues_.size(QueueSet::entries);
    booked_.waiting = std::min<std::uint64_t>(booked_.waiting, booked_.next.size() - 1 + queued);
    if (queued == 0) return;
    const QueueSet::Record record = queues_.first(QueueSet::entries);
    booked_.next.back() = detail::ByteReader(record.bytes).get<Booking>();
    queues_.erase(QueueSet::entries, record.place);
}

// Format 1 added the whole of a booking to the statistics at once, and kept only when the servers would be
// free. So each server's time until then becomes one service, which is taken out of the statistics here and
// enters them again as it runs.
void Facility::adopt_former_servers(const std::multiset<detail::ProcessId>& holders,
                                    std::vector<Time> free_times) {
    booked_ = {};
    for (const detail::ProcessId& holder : holders) queues_.insert(bag::holders, place_of_holder(holder));
    if (state_.use != Use::booked) return;
    for (const Time end : free_times) queues_.insert(bag::free_times, place_of_time(end));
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
