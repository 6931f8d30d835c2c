#include <fmt/core.h>

#include <algorithm>
#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/facility.hpp>

namespace lazywarp {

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
        other_holders_->insert(process);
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
    } else if (other_holders_->extract(process).empty()) {
        throw Error("it released a facility that it does not hold");
    }
    advance(context.now());
    --state_.held;
    ++state_.ended;
    if (waiters_.empty()) return;
    const detail::Waiter next = take_first(context);
    grant(detail::ProcessRunner::id_in(std::as_bytes(std::span(next.process))), context.now() - next.since);
    detail::ProcessRunner::wake(context, next, false);
}

void Facility::count_timeout(Time now) {
    advance(now);
    ++state_.timeouts;
}

Time Facility::book(Time now, Time duration) {
    if (!(duration >= 0))
        throw Error(fmt::format("its service time {} is not a number of at least 0", duration));
    set_use(Use::booked);
    Time start = now;
    if (state_.servers == 1) {
        start = std::max(now, state_.free_at);
        state_.free_at = start + duration;
    } else {
        std::vector<Time>& ends = *bookings_;
        while (!ends.empty() && (ends.size() == state_.servers || ends.front() <= now)) {
            start = std::max(now, ends.front());
            std::pop_heap(ends.begin(), ends.end(), std::greater());
            ends.pop_back();
        }
        ends.push_back(start + duration);
        std::push_heap(ends.begin(), ends.end(), std::greater());
    }
    const Time wait = start - now;
    state_.waits.add(wait);
    state_.busy_area += duration;
    state_.number_area += wait + duration;
    ++state_.ended;
    return wait + duration;
}

std::pair<Time, std::uint64_t> Facility::booked_after(Time now) const {
    std::pair<Time, std::uint64_t> booked{0, 0};
    for (const Time end : bookings_.empty() ? std::span(&state_.free_at, 1) : std::span(bookings_.view())) {
        if (end > now) booked = {booked.first + (end - now), booked.second + 1};
    }
    return booked;
}

double Facility::utilization(Time now) const {
    const double busy = state_.busy_area + (now - state_.changed) * state_.held - booked_after(now).first;
    return now > state_.since ? busy / (now - state_.since) / state_.servers : 0;
}

double Facility::throughput(Time now) const {
    return now > state_.since
               ? static_cast<double>(state_.ended - booked_after(now).second) / (now - state_.since)
               : 0;
}

double Facility::mean_number(Time now) const {
    const double area =
        state_.number_area + (now - state_.changed) * static_cast<double>(state_.held + waiting());
    return now > state_.since ? area / (now - state_.since) : 0;
}

void Facility::reset_statistics(Time now) {
    std::tie(state_.busy_area, state_.ended) = booked_after(now);
    state_.number_area = state_.busy_area;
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
