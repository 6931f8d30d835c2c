// How a process becomes bytes again, in an event or in a line; and how a new one does.
#include <lazywarp/error.hpp>

#include "core/memory/payload_pool.hpp"
#include "core/numbers/mix.hpp"
#include "core/process/choice.hpp"
#include "core/process/claims.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp::detail {
namespace {

/// Whether a process leaves or parks with nothing but its frame and members.
[[gnu::always_inline]] inline bool travels_light(const RunningEvent& running) {
    const Request& request = running.request();
    if (running.process().frame.is(Frame::has_extra)) return false;
    if (request.operation <= Operation::visit) return true;
    if (request.at == running.self()) return request.operation < Operation::until && !request.is_deferred;
    return request.argument == Request::no_argument && request.terms.time == forever &&
           request.terms.priority == 0;
}

// For a process that travels light.
bool parks(const RunningEvent& running) {
    return running.request().operation > Operation::visit && running.request().at == running.self();
}
Time delay_of(const Request& request) {
    return request.operation < Operation::visit ? request.terms.time : 0;
}
Kind flags_of(const Request& request) {
    return Event::process_bit | (request.operation == Operation::hold_then ? Event::aggressive_bit : 0);
}

[[gnu::always_inline]] inline Waiter waiter_for(const RunningEvent& running, const Request& request,
                                                ByteView process) {
    const Want want{request.operation, request.terms.priority, running.argument(request)};
    return {Dispatcher::next_place(running, want),
            {.since = running.now(), .timeout = {}, .operation = want.operation},
            process,
            want.argument};
}

/// Sends the running process to where it has a request to make.
void migrate(const RunningEvent& running, const Request& request) {
    Image& process = running.process();
    if (request.operation != Operation::visit) process.frame.pending = request.operation;
    process.terms = request.terms;
    process.item.append(running.argument(request));
    running.send(process, request.at, 0);
}

}  // namespace

std::byte* ProcessRunner::depart_directly(ProcessContext& context, std::size_t size) {
    const Request& request = context.suspended_by_;
    if (parks(RunningEvent(context)) || !travels_light(RunningEvent(context))) return nullptr;
    Event& event =
        context.open_event(request.at, delay_of(request), context.process_.kind | flags_of(request));
    std::byte* const payload = context.payloads_->attach_room(event, sizeof(Frame) + size);
    context.process_.frame.copy_to(
        payload, request.operation > Operation::visit ? request.operation : context.process_.frame.pending);
    return payload + sizeof(Frame);
}

Bytes& ProcessRunner::begin_departure(ProcessContext& context) {
    Image& process = context.process_;
    if (process.frame.is(Frame::has_extra)) {
        untrack_if_idle(RunningEvent(context));
        process.trim();
    }
    if (!travels_light(RunningEvent(context))) {
        process.members.clear();
        return process.members;
    }
    if (context.suspended_by_.operation > Operation::visit && context.suspended_by_.at != context.self())
        process.frame.pending = context.suspended_by_.operation;
    context.scratch_.clear();
    put(context.scratch_, process.frame);
    return context.scratch_;
}

void ProcessRunner::depart(ProcessContext& context) {
    if (!travels_light(RunningEvent(context))) return leave(context);
    const Request& request = context.suspended_by_;
    if (parks(RunningEvent(context))) {
        Waiter waiter = waiter_for(RunningEvent(context), request, context.scratch_);
        return Dispatcher::park(RunningEvent(context), context.process_.kind, waiter, request.terms.time);
    }
    context.send_bytes(request.at, delay_of(request), context.process_.kind | flags_of(request),
                       context.scratch_);
}

void ProcessRunner::leave(ProcessContext& context) {
    const RunningEvent running(context);
    Image& process = context.process_;
    const Request request = context.suspended_by_;
    switch (request.operation) {
    case Operation::hold:
    case Operation::hold_then:
        if (!process.is_tracked()) {
            running.send(process, request.at, request.terms.time,
                         request.operation == Operation::hold_then ? Event::aggressive_bit : 0);
        } else if (request.at == running.self()) {
            stay(running, process, request.terms.time);
        } else if (context.lookahead_ > 0) {
            throw Error(
                "with a handle, or a server that can be preempted, it must leave for another object in no "
                "time, which the declared lookahead forbids");
        } else {
            // An event on its way cannot be called back, so the process goes first and holds there.
            migrate(running, {Operation::hold, false, Request::no_argument, request.at, request.terms});
        }
        return;
    case Operation::call:
        return call(context);
    case Operation::serve:
        return Facility::begin_use(running, process, plain_item<Time>(running.argument(request)));
    case Operation::await:
        return await_offer(running);
    default:
        if (request.at != running.self() || request.is_deferred) return migrate(running, request);
        Dispatcher::park(running, process, waiter_for(running, request, {}), request.terms.time);
    }
}

Bytes& ProcessRunner::begin_spawn(Context& context) {
    const std::uint64_t birth = context.header_->sends;
    // The seed and the object must not enter alike, or they could change places.
    const std::uint64_t seed = mix(context.seed_);
    const Random stream = context.has_first_streams_ ? Random(seed + mix(context.self()), birth)
                                                     : Random(mix(seed) + context.self(), seed + birth);
    context.scratch_.clear();
    put(context.scratch_, Frame{stream, birth, context.self(), 0, Operation::none, 0});
    return context.scratch_;
}

void ProcessRunner::finish_spawn(Context& context, ObjectId at, Time delay, Kind kind) {
    context.send_bytes(at, delay, kind | Event::process_bit, context.scratch_);
}

// It goes to its home at once, so that it is known there before anything that is sent with its handle.
ProcessHandle ProcessRunner::finish_fork(Context& context, ObjectId at, Time delay, Kind kind) {
    if (!(delay >= 0)) context.reject_send(at < context.object_count() ? context.self() : at, delay, kind);
    const RunningEvent running(context);
    Image& process = running.other();
    process.read(kind, context.scratch_);
    process.frame.pending = Operation::begin;
    process.terms = {delay};
    running.send(process, at, 0);
    return RunningEvent::handle_of({process.frame.birth, process.frame.origin, at});
}

}  // namespace lazywarp::detail
