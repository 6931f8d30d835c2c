#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/kinds/registry.hpp"
#include "core/process/choice.hpp"
#include "core/process/claims.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp {

void* ProcessContext::checked_object(detail::Kind kind) const {
    if (layout_->type.kind != kind)
        throw Error(fmt::format("it took this object for a {}", detail::kind_name(kind)));
    detail::ProcessRunner::settle(layout_->type, object_, now());
    return object_;
}

detail::Bytes& ProcessContext::next_argument() {
    if (open_requests_ < 0 || open_requests_ >= Request::no_argument)
        throw Error(fmt::format("it waited for more than {} things at once, or used a request twice",
                                Request::no_argument));
    const auto index = static_cast<std::size_t>(open_requests_);
    if (index >= arguments_.size()) arguments_.resize(index + 1);
    return arguments_[index];
}

bool ProcessContext::has_item(detail::Kind kind) const {
    return !process_.item.empty() &&
           detail::ByteReader(process_.item).get<std::uint64_t>() == detail::kind_id(kind);
}

namespace detail {

HandlerList& process_handlers() {
    // Each copy of the library in the process adds its own, as some of their events are private to it.
    static HandlerList& handlers = []() -> HandlerList& {
        auto& all = registry<HandlerList>();
        Dispatcher::add_handlers(all);
        add_directory_handlers(all);
        add_claim_handlers(all);
        add_choice_handlers(all);
        return all;
    }();
    return handlers;
}

// These events have their kinds before `main` starts, even in a program without processes.
const bool has_process_handlers = !process_handlers().empty();

bool ProcessRunner::try_here(ProcessContext& context) {
    constexpr std::uint64_t many_requests = std::uint64_t{1} << 26;
    if (++context.granted_at_once_ == many_requests) tell_of_spin(context);
    const RunningEvent running(context);
    Request& request = context.suspended_by_;
    // The commonest requests go straight to their facility.
    if (request.operation > Operation::release || request.operation < Operation::reserve ||
        running.type().resource_kind != ResourceKind::facility)
        return try_any(context);
    auto& facility = static_cast<Facility&>(running.resource());
    if (request.operation == Operation::release) {
        facility.release(running);
    } else if (facility.state_.use != Facility::Use::reserved || !(request.terms.time >= 0) ||
               facility.is_offering()) {
        return try_any(context);
    } else if (!facility.try_plainly(running, 0)) {
        return false;
    }
    request.operation = Operation::none;
    return true;
}

bool ProcessRunner::try_any(ProcessContext& context) {
    const RunningEvent running(context);
    Request& request = context.suspended_by_;
    if (request.operation >= Operation::until) [[unlikely]] {
        if (request.operation == Operation::call || !advance_choice(running)) return false;
    } else {
        Dispatcher::check_timeout(request.terms.time);
        request.is_deferred = Dispatcher::is_busy(running, request.operation);
        if (request.is_deferred) return false;
        const Answer answer = Dispatcher::attempt(
            running, {request.operation, request.terms.priority, running.argument(request)});
        if (answer == Answer::must_wait) return false;
        if (answer == Answer::refused) {
            context.process_.frame.set_outcome(Frame::refused);
        } else if (request.operation == Operation::use) {
            request.operation = Operation::serve;
            return false;
        }
    }
    request.operation = Operation::none;
    return true;
}

bool ProcessRunner::unload(ProcessContext& context, ByteReader& in) {
    const RunningEvent running(context);
    Image& process = context.process_;
    process.terms = {};
    if (process.frame.is(Frame::has_terms | Frame::has_item | Frame::has_extra)) process.read_middle(in);
    if (process.frame.is(Frame::has_extra) && std::exchange(process.extra.head.is_staying, 0) != 0)
        running.erase_note(stay_key(process.frame.id()));

    Request& request = context.suspended_by_;
    request.operation = std::exchange(process.frame.pending, Operation::none);
    request.is_deferred = false;
    request.argument = Request::no_argument;
    request.at = context.self();
    request.terms = process.terms;
    if (request.operation == Operation::none) return true;
    // After an interrupt, the item is its cause.
    if (!process.item.empty() && !process.frame.is(Frame::interrupted)) {
        context.arguments_[request.argument = 0].swap(process.item);
        process.item.clear();
    }
    if (request.operation == Operation::begin) {
        track(running, process, true);
        request.operation = request.terms.time > 0 ? Operation::hold : Operation::none;
    }
    if (request.operation != Operation::hold && try_here(context)) return true;
    begin_departure(context).append(in.rest());
    depart(context);
    return false;
}

void ProcessRunner::reject_open_request() {
    throw Error("it made a request, such as hold or release, outside LW_WAIT");
}

void reject_item(ByteView item, Kind wanted) {
    if (item.empty())
        throw Error("it asked for an item, a result or a cause, but its last wait has not got one");
    const Kind kind = kind_with_id(ByteReader(item).get<std::uint64_t>());
    throw Error(fmt::format("it took an item of type {} for a {}", kind_name(kind), kind_name(wanted)));
}

void ProcessRunner::reject_resume_point() {
    throw Error("it was suspended at an LW_WAIT that this program lacks");
}

// The event may never end, so this cannot wait for its commit.
void ProcessRunner::tell_of_spin(ProcessContext& context) {
    if (std::exchange(context.has_told_of_spin_, true)) return;
    const std::string note = fmt::format(
        "note: process {} has made {} requests at object {} without letting time {} pass; its loop may need "
        "a hold\n",
        name(context, *context.event_), context.granted_at_once_, context.name(), context.now());
    std::fputs(note.c_str(), stderr);
}

}  // namespace detail
}  // namespace lazywarp
