#include <fmt/core.h>

#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/facility.hpp>
#include <lazywarp/signal.hpp>
#include <lazywarp/store.hpp>

#include "core/model/mix.hpp"

namespace lazywarp {

void* ProcessContext::checked_object(detail::Kind kind) const {
    if (object_type_->kind != kind)
        throw Error(fmt::format("it took this object for a {}", detail::kind_name(kind)));
    detail::ProcessRunner::settle(*object_type_, object_, now());
    return object_;
}

Time ProcessContext::service_for(Time duration) {
    return detail::ProcessRunner::resource<Facility>(*this, "service_for").book(now(), duration);
}

namespace detail {

/// Names a place in a wait list.
struct Timeout {
    Place place;
};

namespace {

bool can_time_out(Operation operation) {
    return operation == Operation::reserve || operation == Operation::put || operation == Operation::get ||
           operation == Operation::wait;
}

}  // namespace

template <class Resource>
Resource& ProcessRunner::resource(const ProcessContext& context, const char* what) {
    const ObjectType& type = *context.object_type_;
    if (type.resource_kind != resource_kind_of<Resource>) {
        throw Error(fmt::format("{} needs a {}, and this object is none", what, type_name(typeid(Resource))));
    }
    return static_cast<Resource&>(type.as_resource(context.object_));
}

bool ProcessRunner::try_here(ProcessContext& context, const Request& request) {
    if (!(request.terms.time >= 0))
        throw Error(fmt::format("its timeout {} is not a number of at least 0", request.terms.time));
    constexpr std::uint64_t many_requests = std::uint64_t{1} << 26;
    if (++context.granted_at_once_ == many_requests) tell_of_spin(context);
    switch (request.operation) {
    case Operation::reserve:
        return resource<Facility>(context, "reserve").try_reserve(context.now(), context.frame_.id());
    case Operation::release:
        resource<Facility>(context, "release").release(context, context.frame_.id());
        return true;
    case Operation::put:
        return resource<Store>(context, "put").try_put(context, context.outgoing_item_);
    case Operation::get:
        return resource<Store>(context, "get").try_get(context, context.item_);
    case Operation::wait:
        resource<Signal>(context, "wait");
        return false;
    case Operation::notify:
        resource<Signal>(context, "notify").notify(context);
        return true;
    default:
        return true;
    }
}

bool ProcessRunner::unload(ProcessContext& context, ByteReader& in) {
    Frame& frame = context.frame_;
    const Request request{frame.pending, context.self(), frame.has_terms ? in.get<Terms>() : Terms{}};
    if (frame.has_item) {
        Bytes& item = request.operation == Operation::put ? context.outgoing_item_ : context.item_;
        item.clear();
        item.append(in.get_sized());
    }
    frame.pending = Operation::none;
    frame.has_terms = frame.has_item = false;
    if (try_here(context, request)) return true;
    context.scratch_.clear();
    put(context.scratch_, frame);
    context.scratch_.append(in.rest());
    park(context, request, context.scratch_);
    return false;
}

Bytes& ProcessRunner::begin_departure(ProcessContext& context) {
    const Request& request = context.suspended_by_;
    Frame& frame = context.frame_;
    if (request.at != context.self() && request.operation > Operation::visit) {
        frame.pending = request.operation;
        frame.has_terms =
            can_time_out(request.operation) && (request.terms.time != forever || request.terms.priority != 0);
        frame.has_item = request.operation == Operation::put;
    }
    Bytes& out = context.scratch_;
    out.clear();
    put(out, frame);
    if (frame.has_terms) put(out, request.terms);
    if (frame.has_item) put_sized(out, context.outgoing_item_);
    return out;
}

void ProcessRunner::depart(ProcessContext& context) {
    const Request& request = context.suspended_by_;
    const auto send = [&](Time delay, Kind flags) {
        context.send_bytes(request.at, delay, context.event_->kind() | flags, context.scratch_);
    };
    if (request.operation == Operation::hold_then)
        return send(request.terms.time, Event::process_bit | Event::aggressive_bit);
    if (request.operation == Operation::hold) return send(request.terms.time, Event::process_bit);
    if (request.at != context.self()) return send(0, Event::process_bit);
    park(context, request, context.scratch_);
}

void ProcessRunner::park(ProcessContext& context, const Request& request, ByteView process) {
    Lines& lines = context.object_type_->lines_of(context.object_);
    Waiter waiter{lines.next_place(Lines::waiters, -request.terms.priority),
                  {kind_id(context.event_->kind()), context.now(), {}},
                  process,
                  request.operation == Operation::put ? context.outgoing_item_ : ByteView()};
    if (request.terms.time < forever)
        waiter.head.timeout = context.send(context.self(), request.terms.time, Timeout{waiter.place});
    waiter.join(lines);
}

void ProcessRunner::wake(Context& context, const Waiter& waiter, bool timed_out, ByteView item) {
    ByteReader in(waiter.process);
    auto frame = in.get<Frame>();
    frame.timed_out = timed_out;
    frame.has_item = !item.empty();
    Bytes& out = context.scratch_;
    out.clear();
    put(out, frame);
    if (frame.has_item) put_sized(out, item);
    out.append(in.rest());
    context.send_bytes(context.self(), 0, kind_with_id(waiter.head.kind_id) | Event::process_bit, out);
}

void ProcessRunner::on_timeout(void* object, Context& context, const Event& event) {
    const ObjectType& type = object_type(context);
    if (type.as_resource == nullptr) throw Error("no process can wait here");
    Resource& resource = type.as_resource(object);
    if (type.resource_kind == ResourceKind::facility)
        static_cast<Facility&>(resource).count_timeout(context.now());
    const Place place = ByteReader(event.payload()).get<Timeout>().place;
    const auto record = resource.lines_.find(Lines::waiters, place);
    // Only speculation gets here, with a timeout whose cancellation is still to come.
    if (!record) throw Error("no process waits for this timeout");
    wake(context, Waiter::of({place, *record}), true);
    resource.lines_.erase(Lines::waiters, place);
}

HandlerList& process_handlers() {
    static HandlerList handlers{{find_kind<Timeout>(), &ProcessRunner::on_timeout}};
    return handlers;
}

Bytes& ProcessRunner::begin_spawn(Context& context) {
    const std::uint64_t birth = context.header_->sends;
    // The seed and the object must not enter alike, or they could change places.
    const std::uint64_t seed = mix(context.seed_);
    const Random stream = context.has_first_streams_ ? Random(seed + mix(context.self()), birth)
                                                     : Random(mix(seed) + context.self(), seed + birth);
    context.scratch_.clear();
    put(context.scratch_, Frame{stream, birth, context.self(), 0, Operation::none, false, false, false, 0});
    return context.scratch_;
}

void ProcessRunner::finish_spawn(Context& context, ObjectId at, Time delay, Kind kind) {
    context.send_bytes(at, delay, kind | Event::process_bit, context.scratch_);
}

std::string ProcessRunner::name(const Event& event) {
    const ProcessId id = id_in(event.payload());
    return fmt::format("{} {}.{}", kind_name(event.kind()), id.origin, id.birth);
}

void ProcessRunner::reject_open_request() {
    throw Error("it made a request, such as hold or release, outside LW_WAIT");
}

void reject_item(ByteView item, Kind wanted) {
    if (item.empty()) throw Error("it asked for an item, but its last wait has not got one");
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
        name(*context.event_), context.granted_at_once_, context.name(), context.now());
    std::fputs(note.c_str(), stderr);
}

std::vector<ProcessId> ProcessRunner::holders_of(const Facility& facility) {
    std::vector<ProcessId> holders;
    const Facility::State& state = facility.state_;
    if (state.use != Facility::Use::reserved) return holders;
    if (state.holder_origin != Facility::no_holder)
        holders.push_back({state.holder_birth, state.holder_origin});
    facility.lines_.for_each(Lines::in_service, [&](const Place& place) {
        holders.push_back({static_cast<std::uint64_t>(place.arrival), static_cast<ObjectId>(place.order)});
    });
    return holders;
}

}  // namespace detail
}  // namespace lazywarp
