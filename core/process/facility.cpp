#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp {

using detail::Answer;
using detail::Operation;
using detail::QueueSet;

Facility::Facility(std::uint32_t servers) {
    if (servers == 0) throw Error("a facility needs at least one server");
    state_.servers = servers;
}

void Facility::reject_duration(Time duration) {
    throw Error(fmt::format("its service time {} is not a number of at least 0", duration));
}

void Facility::reject_mixed_use() {
    throw Error(
        "service_for cannot share a facility with reserve, use, options or a change of servers, since a "
        "booking could not be kept");
}

void Facility::add_holder(const detail::ProcessId& process) {
    ++state_.held;
    if (state_.holder_origin == no_holder) {
        state_.holder_birth = process.birth;
        state_.holder_origin = process.origin;
    } else {
        lines_.insert(QueueSet::in_service, place_of_holder(process));
    }
}

bool Facility::drop_holder(const detail::ProcessId& process) {
    if (process == detail::ProcessId{state_.holder_birth, state_.holder_origin}) {
        state_.holder_origin = no_holder;
    } else if (state_.use == Use::booked || !lines_.erase(QueueSet::in_service, place_of_holder(process))) {
        return false;
    }
    --state_.held;
    return true;
}

Answer Facility::try_reserve(const detail::RunningEvent& running, const detail::Want& want) {
    if (want.operation == Operation::use) check_duration(detail::plain_item<Time>(want.argument));
    if (!has_rules()) {
        set_use(Use::reserved);
        return try_plainly(running, want.waited(running.now())) ? Answer::granted : Answer::must_wait;
    }
    advance(running.now());
    if (const Answer answer = try_by_rules(running, want); answer != Answer::granted) return answer;
    add_holder(running.process().frame.id());
    count_wait(state_.waits, want.waited(running.now()));
    return Answer::granted;
}

bool Facility::try_plainly(const detail::RunningEvent& running, Time waited) {
    advance(running.now());
    if (state_.held == state_.servers || is_offering()) return false;
    add_holder(running.process().frame.id());
    count_wait(state_.waits, waited);
    return true;
}

void Facility::release(const detail::RunningEvent& running) {
    if (preempts() && !return_ticket(running)) return;
    advance(running.now());
    if (!drop_holder(running.process().frame.id()))
        throw Error("it released a facility that it does not hold");
    ++state_.ended;
    if (!lines_.empty()) serve(running);
}

void Facility::serve(const detail::RunningEvent& running) {
    while ((state_.held < state_.servers || preempts()) && waiting() > 0 && !is_offering()) {
        const bool is_full = state_.held >= state_.servers;
        const detail::Waiter next = first_waiter();
        if (is_full && !may_preempt(-next.place.order)) return;
        if (!call(running.context(), next)) return;
        if (!is_full) {
            admit(running, next);
        } else {
            evict(running);
            // The victim has joined the line, so the record may have moved.
            admit(running, first_waiter());
        }
    }
}

void Facility::admit(const detail::RunningEvent& running, const detail::Waiter& waiter) {
    add_holder(detail::ProcessRunner::id_in(waiter.process));
    if (!waiter.head.is_returning) count_wait(state_.waits, running.now() - waiter.head.since);
    if (waiter.head.operation != Operation::use && !preempts()) {
        detail::Dispatcher::wake(running, waiter);
        return dismiss(waiter.place);
    }
    detail::Image& process = detail::Dispatcher::unpark(running, waiter);
    if (preempts()) issue_ticket(running, process, {waiter.head.operation, -waiter.place.order, waiter.item});
    if (waiter.head.operation == Operation::use) {
        begin_use(running, process, detail::plain_item<Time>(waiter.item));
    } else {
        running.send(process, running.self(), 0);
    }
    dismiss(waiter.place);
}

void Facility::begin_use(const detail::RunningEvent& running, detail::Image& process, Time duration) {
    process.frame.pending = Operation::release;
    process.terms = {};
    if (process.is_tracked() ||
        (process.frame.is(detail::Frame::has_extra) && !process.extra.tickets.empty())) {
        detail::stay(running, process, duration);
    } else {
        running.send(process, running.self(), duration);
    }
}

double Facility::mean_busy(Time now) const {
    const double busy = state_.busy_area + (now - state_.changed) * state_.held;
    return now > state_.since ? busy / (now - state_.since) : 0;
}

double Facility::server_time(Time now) const {
    if (!has_rules()) return (now - state_.since) * state_.servers;
    return booked_.rules.server_area + (now - state_.changed) * std::max(state_.servers, state_.held);
}

double Facility::utilization(Time now) const {
    if (!has_rules()) return mean_busy(now) / state_.servers;
    return server_time(now) > 0 ? mean_busy(now) * (now - state_.since) / server_time(now) : 0;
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
    reset_waits(state_.waits);
    state_.timeouts = 0;
    if (!has_rules()) return;
    booked_.rules.refusals = booked_.rules.preemptions = 0;
    booked_.rules.server_area = 0;
}

void Facility::finish(Report& report, const std::string& prefix) const {
    report_mean_over_time(report, prefix + "utilization", utilization(report.now()));
    report.sum(prefix + "throughput", throughput(report.now()));
    report.mean(prefix + "mean_wait", waits());
    report_mean_over_time(report, prefix + "mean_number", mean_number(report.now()));
    if (has_details()) report_details(report, prefix);
}

void Facility::report_details(Report& report, const std::string& prefix) const {
    const Time span = report.now() - state_.since;
    report.sum(prefix + "lost", span > 0 ? static_cast<double>(refusals()) / span : 0);
    report.sum(prefix + "abandoned", span > 0 ? static_cast<double>(timeouts()) / span : 0);
    report_quantiles(report, prefix + "wait", waits());
}

std::vector<detail::ProcessId> detail::ProcessRunner::holders_of(const Facility& facility) {
    std::vector<ProcessId> holders;
    const Facility::State& state = facility.state_;
    if (state.use == Facility::Use::booked) return holders;
    if (state.holder_origin != Facility::no_holder)
        holders.push_back({state.holder_birth, state.holder_origin});
    facility.lines_.for_each(QueueSet::in_service, [&](const Place& place) {
        holders.push_back({static_cast<std::uint64_t>(place.arrival), static_cast<ObjectId>(place.order)});
    });
    return holders;
}

}  // namespace lazywarp
