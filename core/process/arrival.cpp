// How a process is taken up in an event, and how its requests are tried at the object where it is.

#include <fmt/format.h>

#include <cstdio>
#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>

#include "core/process/choice.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp::detail {
namespace {

/// After this many requests in one event, a process is suspected of an endless loop. Fewer would warn of
/// loops that do end, and more would keep the user waiting for the warning.
constexpr std::uint64_t requests_before_warning = std::uint64_t{1} << 26;

/// Tries a request that is neither a call nor part of a choice. Returns whether the process can go on.
bool try_at_resource(const RunningEvent& running, Request& request) {
    Dispatcher::check_timeout(request.terms.time);
    request.is_deferred = Dispatcher::must_defer(running, request.operation);
    if (request.is_deferred) return false;
    const Answer answer = Dispatcher::attempt(running, running.want_of(request));
    if (answer == Answer::must_wait) return false;
    if (answer == Answer::refused) {
        running.process().frame.set_outcome(Frame::refused);
        return true;
    }
    if (request.operation == Operation::use) {
        // It has its server, and must depart for the time of its service.
        request.operation = Operation::serve;
        return false;
    }
    return true;
}

}  // namespace

bool ProcessRunner::finish_arrival(ProcessContext& context, ByteReader& in) {
    const RunningEvent running(context);
    Image& process = context.process_;
    process.terms = {};
    if (process.frame.is(Frame::has_terms | Frame::has_item | Frame::has_extra))
        process.read_optional_parts(in);
    if (process.has_extra() && process.extra.head.is_staying != 0) {
        process.extra.head.is_staying = 0;
        running.erase_note(stay_key(process.frame.id()));
    }

    // What is pending becomes the request, as if an LW_WAIT had just made it here.
    Request& request = context.suspended_by_;
    request.operation = process.frame.pending;
    request.is_deferred = false;
    request.argument = Request::no_argument;
    request.at = context.self();
    request.terms = process.terms;
    process.frame.pending = Operation::none;
    if (request.operation == Operation::none) return true;
    // The item is the request's argument, unless it is the cause of an interrupt.
    if (!process.item.empty() && !process.frame.is(Frame::interrupted)) {
        request.argument = 0;
        context.arguments_[0].swap(process.item);
        process.item.clear();
    }
    if (request.operation == Operation::begin) {
        track_for_good(running, process);
        request.operation = request.terms.time > 0 ? Operation::hold : Operation::none;
    }

    if (request.operation != Operation::hold) {
        const bool can_go_on = try_here(context);
        if (can_go_on) return true;
    }
    // The body has not run, so the members depart as they came, without being loaded.
    begin_departure(context).append(in.rest());
    depart(context);
    return false;
}

bool ProcessRunner::try_here(ProcessContext& context) {
    ++context.requests_tried_;
    if (context.requests_tried_ == requests_before_warning) warn_of_endless_loop(context);

    // The commonest requests, a `release` and a `reserve` with no special case, go straight to their
    // facility.
    const RunningEvent running(context);
    Request& request = context.suspended_by_;
    const bool is_reserve_or_release =
        request.operation == Operation::reserve || request.operation == Operation::release;
    if (!is_reserve_or_release || running.type().resource_kind != ResourceKind::facility) {
        return try_in_general(context);
    }
    auto& facility = static_cast<Facility&>(running.resource());
    if (request.operation == Operation::release) {
        facility.release(running);
    } else {
        const bool is_ordinary = facility.state_.use == Facility::Use::reserved && request.terms.time >= 0 &&
                                 !facility.is_offering();
        if (!is_ordinary) return try_in_general(context);
        const bool is_granted = facility.try_without_rules(running, /*waited=*/0);
        if (!is_granted) return false;
    }
    request.operation = Operation::none;
    return true;
}

bool ProcessRunner::try_in_general(ProcessContext& context) {
    const RunningEvent running(context);
    Request& request = context.suspended_by_;
    bool can_go_on = false;
    if (begins_in_place(request.operation)) [[unlikely]] {
        // A sub-routine runs only once its caller has returned, and has been saved.
        if (request.operation == Operation::call) return false;
        can_go_on = advance_choice(running);
    } else {
        can_go_on = try_at_resource(running, request);
    }
    if (can_go_on) request.operation = Operation::none;
    return can_go_on;
}

// The event may never end, so this cannot wait for its commit as other output does.
void ProcessRunner::warn_of_endless_loop(ProcessContext& context) {
    if (context.has_warned_of_loop_) return;
    context.has_warned_of_loop_ = true;
    const std::string note = fmt::format(
        "note: process {} has made {} requests at object {} without letting time {} pass; its loop may need "
        "a hold\n",
        name(context, *context.event_), context.requests_tried_, context.name(), context.now());
    std::fputs(note.c_str(), stderr);
}

void ProcessRunner::reject_open_request() {
    throw Error("it made a request, such as hold or release, outside LW_WAIT");
}

void ProcessRunner::reject_resume_point() {
    throw Error("it was suspended at an LW_WAIT that this program lacks");
}

}  // namespace lazywarp::detail
