// A facility that processes reserve and release, or `use`. Its rules are in facility_rules.cpp.

#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <lazywarp/facility.hpp>

#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp {

using detail::Answer;
using detail::Operation;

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
        queues_.insert(detail::bag::holders, place_of_holder(process));
    }
}

bool Facility::drop_holder(const detail::ProcessId& process) {
    if (process == detail::ProcessId{state_.holder_birth, state_.holder_origin}) {
        state_.holder_origin = no_holder;
    } else {
        // A booked facility has no holders, and keeps times in that bag.
        if (state_.use == Use::booked) return false;
        const bool was_holder = queues_.erase(detail::bag::holders, place_of_holder(process));
        if (!was_holder) return false;
    }
    --state_.held;
    return true;
}

Answer Facility::try_reserve(const detail::RunningEvent& running, const detail::Want& want) {
    if (want.operation == Operation::use) check_duration(detail::plain_item<Time>(want.argument));
    if (!has_rules()) {
        set_use(Use::reserved);
        const bool is_granted = try_without_rules(running, want.waited(running.now()));
        return is_granted ? Answer::granted : Answer::must_wait;
    }
    advance(running.now());
    const Answer answer = try_by_rules(running, want);
    if (answer != Answer::granted) return answer;
    add_holder(running.process().frame.id());
    count_wait(state_.waits, want.waited(running.now()));
    return Answer::granted;
}

bool Facility::try_without_rules(const detail::RunningEvent& running, Time waited) {
    advance(running.now());
    if (state_.held == state_.servers || is_offering()) return false;
    add_holder(running.process().frame.id());
    count_wait(state_.waits, waited);
    return true;
}

void Facility::release(const detail::RunningEvent& running) {
    if (preempts()) {
        const bool still_holds = return_ticket(running);
        if (!still_holds) return;
    }
    advance(running.now());
    const bool was_holder = drop_holder(running.process().frame.id());
    if (!was_holder) throw Error("it released a facility that it does not hold");
    ++state_.ended;
    if (!queues_.empty()) serve(running);
}

void Facility::serve(const detail::RunningEvent& running) {
    while ((state_.held < state_.servers || preempts()) && waiting() > 0 && !is_offering()) {
        const bool is_full = state_.held >= state_.servers;
        const detail::Waiter next = first_waiter();
        if (is_full && !may_preempt(-next.place.order)) return;
        const bool is_parked = call(running.context(), next);
        if (!is_parked) return;
        if (is_full) {
            evict(running);
            // The victim may have joined the queue, which can move the record of `next`.
            admit(running, first_waiter());
        } else {
            admit(running, next);
        }
    }
}

void Facility::admit(const detail::RunningEvent& running, const detail::Waiter& waiter) {
    add_holder(detail::ProcessRunner::id_in(waiter.process));
    if (!waiter.head.is_returning) count_wait(state_.waits, running.now() - waiter.head.since);
    if (waiter.head.operation != Operation::use && !preempts()) {
        detail::Dispatcher::wake(running, waiter);
        dismiss(waiter.place);
        return;
    }
    // The process must be taken apart, to be given a ticket or to begin its service.
    detail::Image& process = detail::Dispatcher::unpark(running, waiter);
    if (preempts()) {
        const detail::Want want{
            .operation = waiter.head.operation, .priority = -waiter.place.order, .argument = waiter.item};
        issue_ticket(running, process, want);
    }
    if (waiter.head.operation == Operation::use) {
        begin_use(running, process, detail::plain_item<Time>(waiter.item));
    } else {
        running.resume_here(process);
    }
    dismiss(waiter.place);
}

void Facility::begin_use(const detail::RunningEvent& running, detail::Image& process, Time duration) {
    process.frame.pending = Operation::release;
    process.terms = {};
    // Only a stay lets an interrupt or a preemption cut the service short.
    if (process.is_tracked() || process.has_tickets()) {
        detail::stay_for(running, process, duration);
    } else {
        running.send(process, running.self(), duration);
    }
}

std::vector<detail::ProcessId> detail::ProcessRunner::holders_of(const Facility& facility) {
    std::vector<ProcessId> holders;
    const Facility::State& state = facility.state_;
    if (state.use == Facility::Use::booked) return holders;
    if (state.holder_origin != Facility::no_holder) {
        holders.push_back({state.holder_birth, state.holder_origin});
    }
    facility.queues_.for_each(detail::bag::holders, [&](const Place& place) {
        holders.push_back({static_cast<std::uint64_t>(place.arrival), static_cast<ObjectId>(place.order)});
    });
    return holders;
}

}  // namespace lazywarp
