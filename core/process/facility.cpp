#include <fmt/core.h>

#include <algorithm>
#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/facility.hpp>

namespace lazywarp {

using detail::Lines;

namespace {

detail::Place place_of(const detail::ProcessId& process) {
    return {process.origin, static_cast<std::int64_t>(process.birth)};
}

// Times are not negative, so their bits sort as they do.
detail::Place place_of(Time time) { return {0, std::bit_cast<std::int64_t>(time + 0.0)}; }
Time time_at(const detail::Place& place) { return std::bit_cast<Time>(place.arrival); }

}  // namespace

Facility::Facility(std::uint32_t servers) {
    if (servers == 0) throw Error("a facility needs at least one server");
    state_.servers = servers;
}

void Facility::set_use(Use use) {
    if (state_.use != use && state_.use != Use::none) {
        throw Error("reserve and service_for cannot share a facility, since a booking could not be kept");
    }
    state_.use = use;
}

void Facility::advance(Time now) {
    const Time span = now - std::exchange(state_.changed, now);
    state_.busy_area += span * state_.held;
    state_.number_area += span * static_cast<double>(state_.held + waiting());
}

void Facility::grant(const detail::ProcessId& process, Time waited) {
    ++state_.held;
    state_.waits.add(waited);
    if (state_.holder_origin == no_holder) {
        state_.holder_birth = process.birth;
        state_.holder_origin = process.origin;
    } else {
        lines_.insert(Lines::in_service, place_of(process));
    }
}

bool Facility::try_reserve(Time now, const detail::ProcessId& process) {
    set_use(Use::reserved);
    advance(now);
    if (state_.held == state_.servers) return false;
    grant(process, 0);
    return true;
}

void Facility::release(Context& context, const detail::ProcessId& process) {
    if (process == detail::ProcessId{state_.holder_birth, state_.holder_origin}) {
        state_.holder_origin = no_holder;
    } else if (state_.use != Use::reserved || !lines_.erase(Lines::in_service, place_of(process))) {
        throw Error("it released a facility that it does not hold");
    }
    advance(context.now());
    --state_.held;
    ++state_.ended;
    if (waiting() == 0) return;
    const detail::Waiter next = call_first(context);
    grant(detail::ProcessRunner::id_in(next.process), context.now() - next.head.since);
    detail::ProcessRunner::wake(context, next, false);
    dismiss(next);
}

void Facility::count_timeout(Time now) {
    advance(now);
    ++state_.timeouts;
}

Time Facility::book(Time now, Time duration) {
    if (!(duration >= 0))
        throw Error(fmt::format("its service time {} is not a number of at least 0", duration));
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
    state_.waits.add(end - next.since);
    begin_service(end + next.duration);
}

// Format 1 has counted each booking whole, and kept only when the servers will be free. So the time until
// then becomes one service for each, which is taken out of the counts until it ends.
void Facility::adopt_servers(const std::multiset<detail::ProcessId>& holders, std::vector<Time> free_times) {
    booked_ = {};
    for (const detail::ProcessId& holder : holders) lines_.insert(Lines::in_service, place_of(holder));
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

double Facility::utilization(Time now) const {
    const double busy = state_.busy_area + (now - state_.changed) * state_.held;
    return now > state_.since ? busy / (now - state_.since) / state_.servers : 0;
}

double Facility::throughput(Time now) const {
    return now > state_.since ? static_cast<double>(state_.ended) / (now - state_.since) : 0;
}

double Facility::mean_number(Time now) const {
    const double area =
        state_.number_area + (now - state_.changed) * static_cast<double>(state_.held + waiting());
    return now > state_.since ? area / (now - state_.since) : 0;
}

void Facility::reset_statistics(Time now) {
    state_.busy_area = state_.number_area = 0;
    state_.ended = 0;
    state_.since = state_.changed = now;
    state_.waits = {};
    state_.timeouts = 0;
}

void Facility::finish(Report& report, const std::string& prefix) const {
    report.mean(prefix + "utilization", utilization(report.now()));
    report.sum(prefix + "throughput", throughput(report.now()));
    report.mean(prefix + "mean_wait", waits());
    report.mean(prefix + "mean_number", mean_number(report.now()));
}

}  // namespace lazywarp
