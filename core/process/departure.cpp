// How a suspended process becomes bytes again: it is sent as an event, or parked in the queue of its object.
//
// Most processes travel light, with nothing but their frame and members. Their bytes are written without an
// `Image`, and those of a plain one go straight into the event.

#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>

#include "core/memory/payload_pool.hpp"
#include "core/process/choice.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp::detail {
namespace {

[[gnu::always_inline]] inline bool travels_light(const RunningEvent& running) {
    const Request& request = running.request();
    if (running.process().has_extra()) return false;
    if (only_travels(request.operation)) return true;
    // The record of a parked process has the terms and the argument of its request beside it.
    if (request.at == running.self()) return !begins_in_place(request.operation) && !request.is_deferred;
    return request.argument == Request::no_argument && request.terms.is_default();
}

/// Whether a process that travels light must wait in the queue of this object.
bool parks_here(const RunningEvent& running) {
    return !only_travels(running.request().operation) && running.request().at == running.self();
}

Time delay_of(const Request& request) { return has_delay(request.operation) ? request.terms.time : 0; }

/// The flags that an event for this request has beside its kind.
Kind event_flags_of(const Request& request) {
    return Event::process_bit | (request.operation == Operation::hold_then ? Event::aggressive_bit : 0);
}

[[gnu::always_inline]] inline Waiter waiter_for(const RunningEvent& running, const Request& request,
                                                ByteView process) {
    const Want want = running.want_of(request);
    return {.place = Dispatcher::next_place(running, want),
            .head = {.since = running.now(), .timeout = {}, .operation = want.operation},
            .process = process,
            .item = want.argument};
}

/// Sends the running process, with no delay, to the object where it is to make a request.
void migrate(const RunningEvent& running, const Request& request) {
    Image& process = running.process();
    if (request.operation != Operation::visit) process.frame.pending = request.operation;
    process.terms = request.terms;
    process.item.append(running.argument(request));
    running.send(process, request.at, 0);
}

}  // namespace

std::byte* ProcessRunner::depart_directly(ProcessContext& context, std::size_t size) {
    const RunningEvent running(context);
    if (parks_here(running) || !travels_light(running)) return nullptr;
    const Request& request = context.suspended_by_;
    const Image& process = context.process_;
    Event& event = context.open_event(request.at, delay_of(request), process.kind | event_flags_of(request));
    std::byte* const payload = context.payloads_->attach_room(event, sizeof(Frame) + size);
    const Operation pending = only_travels(request.operation) ? process.frame.pending : request.operation;
    process.frame.copy_to(payload, pending);
    return payload + sizeof(Frame);
}

Bytes& ProcessRunner::begin_departure(ProcessContext& context) {
    Image& process = context.process_;
    if (process.has_extra()) {
        untrack_if_idle(RunningEvent(context));
        process.drop_idle_extra();
    }
    if (!travels_light(RunningEvent(context))) {
        process.members.clear();
        return process.members;
    }
    const Request& request = context.suspended_by_;
    if (!only_travels(request.operation) && request.at != context.self()) {
        process.frame.pending = request.operation;
    }
    context.scratch_.clear();
    put(context.scratch_, process.frame);
    return context.scratch_;
}

void ProcessRunner::depart(ProcessContext& context) {
    const Request& request = context.suspended_by_;
    if (!travels_light(RunningEvent(context))) {
        depart_in_general(context);
    } else if (parks_here(RunningEvent(context))) {
        Waiter waiter = waiter_for(RunningEvent(context), request, context.scratch_);
        Dispatcher::park_bytes(RunningEvent(context), context.process_.kind, waiter, request.terms.time);
    } else {
        context.send_bytes(request.at, delay_of(request), context.process_.kind | event_flags_of(request),
                           context.scratch_);
    }
}

void ProcessRunner::depart_in_general(ProcessContext& context) {
    const RunningEvent running(context);
    Image& process = context.process_;
    const Request request = context.suspended_by_;
    switch (request.operation) {
    case Operation::hold:
    case Operation::hold_then:
        depart_for_hold(context, request);
        break;
    case Operation::call:
        call_routine(context);
        break;
    case Operation::serve:
        Facility::begin_use(running, process, plain_item<Time>(running.argument(request)));
        break;
    case Operation::await:
        await_offer(running);
        break;
    default:
        if (request.at != running.self() || request.is_deferred) {
            migrate(running, request);
        } else {
            Dispatcher::park(running, process, waiter_for(running, request, {}), request.terms.time);
        }
    }
}

void ProcessRunner::depart_for_hold(ProcessContext& context, const Request& request) {
    const RunningEvent running(context);
    Image& process = context.process_;
    if (!process.is_tracked()) {
        running.send(process, request.at, request.terms.time, event_flags_of(request));
        return;
    }
    if (request.at == running.self()) {
        stay_for(running, process, request.terms.time);
        return;
    }
    // An interrupt could not call back an event that is on its way to another object. So the process goes
    // there first, and holds there.
    if (context.lookahead_ > 0) {
        throw Error(
            "with a handle, or a server that can be preempted, it must leave for another object in no "
            "time, which the declared lookahead forbids");
    }
    migrate(running, {.operation = Operation::hold,
                      .is_deferred = false,
                      .argument = Request::no_argument,
                      .at = request.at,
                      .terms = request.terms});
}

}  // namespace lazywarp::detail
