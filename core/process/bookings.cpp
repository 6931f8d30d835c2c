#include <algorithm>

#include "core/process/dispatcher.hpp"

namespace lazywarp {

using detail::Lines;

namespace {

// Times are not negative, so their bits sort as they do.
detail::Place place_of(Time time) { return {0, std::bit_cast<std::int64_t>(time + 0.0)}; }
Time time_at(const detail::Place& place) { return std::bit_cast<Time>(place.arrival); }

}  // namespace

Time ProcessContext::service_for(Time duration) {
    return detail::Dispatcher::as<Facility>(detail::Scene(*this), "service_for").book(now(), duration);
}

Time Facility::book(Time now, Time duration) {
    check_duration(duration);
    set_use(Use::booked);
    settle(now);
    advance(now);
    Time start = now;
    if (state_.servers == 1) {
        start = std::max(now, state_.free_at);
        state_.free_at = start + duration;
    } else {
        for (std::size_t booked = lines_.size(Lines::free_times); booked > 0; --booked) {
            const detail::Place first = lines_.first(Lines::free_times);
            if (booked < state_.servers && time_at(first) > now) break;
            start = std::max(now, time_at(first));
            lines_.erase(Lines::free_times, first);
        }
        lines_.insert(Lines::free_times, place_of(start + duration));
    }
    if (state_.held < state_.servers) {
        state_.waits.add(0);
        begin_service(now + duration);
    } else if (const std::uint64_t ahead = booked_.waiting++; ahead < booked_.next.size()) {
        booked_.next[ahead] = {now, duration};
    } else {
        lines_.insert(Lines::entries, Lines::Record{lines_.next_place(Lines::entries),
                                                    detail::bytes_of(Booking{now, duration})});
    }
    return start - now + duration;
}

// The earliest end lies in the object, and the others in the bag.
void Facility::begin_service(Time end) {
    if (state_.held++ > 0) lines_.insert(Lines::in_service, place_of(std::max(end, booked_.first_end)));
    booked_.first_end = std::min(end, booked_.first_end);
}

void Facility::end_first_service() {
    const Time end = std::exchange(booked_.first_end, forever);
    advance(end);
    ++state_.ended;
    if (--state_.held > 0 && lines_.size(Lines::in_service) > 0) {
        booked_.first_end = time_at(lines_.first(Lines::in_service));
        lines_.erase(Lines::in_service, lines_.first(Lines::in_service));
    }
    if (booked_.waiting == 0) return;
    const Booking next = booked_.next[0];
    booked_.next = {booked_.next[1], booked_.next[2], {}};
    // The line bounds the count, which a damaged checkpoint may have raised.
    booked_.waiting = std::min(booked_.waiting, booked_.next.size() + lines_.size(Lines::entries));
    if (booked_.waiting-- > booked_.next.size()) {
        const Lines::Record record = lines_.first(Lines::entries);
        booked_.next.back() = detail::ByteReader(record.bytes).get<Booking>();
        lines_.erase(Lines::entries, record.place);
    }
    count_wait(state_.waits, end - next.since);
    begin_service(end + next.duration);
}

// Format 1 has counted each booking whole, and kept only when the servers will be free. So the time until
// then becomes one service for each, which is taken out of the counts until it ends.
void Facility::adopt_servers(const std::multiset<detail::ProcessId>& holders, std::vector<Time> free_times) {
    booked_ = {};
    for (const detail::ProcessId& holder : holders) lines_.insert(Lines::in_service, place_of_holder(holder));
    if (state_.use != Use::booked) return;
    for (const Time end : free_times) lines_.insert(Lines::free_times, place_of(end));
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
