#include "core/process/dispatcher.hpp"

#include <fmt/format.h>

#include <lazywarp/container.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/signal.hpp>
#include <lazywarp/store.hpp>

#include "core/process/directory.hpp"

namespace lazywarp::detail {

/// Names a place in a line.
struct Timeout {
    Place place;
};

namespace {

void on_timeout(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    const Place place = ByteReader(event.payload()).get<Timeout>().place;
    const Waiter waiter = Dispatcher::waiter_at(running, place);
    if (waiter.head.is_proxy) reject_stale_event();
    Dispatcher::wake(running, waiter, {}, Frame::timed_out);
    Dispatcher::give_up(running, place, true);
}

Answer granted_if(bool is_granted) { return is_granted ? Answer::granted : Answer::must_wait; }

}  // namespace

void reject_stale_event() { throw Error("no process waits for this event"); }

void Dispatcher::reject_object(const char* what, const std::type_info& wanted) {
    throw Error(fmt::format("{} needs a {}, and this object is none", what, type_name(wanted)));
}

void Dispatcher::check_timeout(Time timeout) {
    if (!(timeout >= 0)) throw Error(fmt::format("its timeout {} is not a number of at least 0", timeout));
}

bool Dispatcher::is_busy(const RunningEvent& running, Operation operation) {
    using enum Operation;
    const bool may_wait = operation == reserve || operation == put || operation == get ||
                          (operation >= use && operation <= fill);
    return may_wait && running.type().as_resource != nullptr && running.resource().is_offering();
}

Answer Dispatcher::attempt(const RunningEvent& running, const Want& want) {
    switch (want.operation) {
    case Operation::reserve:
        return as<Facility>(running, "reserve").try_reserve(running, want);
    case Operation::use:
        return as<Facility>(running, "use").try_reserve(running, want);
    case Operation::release:
        as<Facility>(running, "release").release(running);
        return Answer::granted;
    case Operation::set_servers:
        as<Facility>(running, "set_servers").set_servers(running.context(), want.priority);
        return Answer::granted;
    case Operation::add_servers: {
        auto& facility = as<Facility>(running, "add_servers");
        constexpr std::int64_t huge = std::int64_t{1} << 62;
        facility.set_servers(running.context(), facility.servers() + std::min(want.priority, huge));
        return Answer::granted;
    }
    case Operation::put:
        return granted_if(as<Store>(running, "put").try_put(running, want));
    case Operation::get:
        return granted_if(as<Store>(running, "get").try_get(running, want));
    case Operation::take:
        return granted_if(as<Container>(running, "take").try_change(running, want));
    case Operation::fill:
        return granted_if(as<Container>(running, "fill").try_change(running, want));
    case Operation::wait:
        return granted_if(as<Signal>(running, "wait").try_wait(running, want));
    case Operation::notify:
        as<Signal>(running, "notify").notify(running.context());
        return Answer::granted;
    case Operation::until:
        return granted_if(running.passes(want.argument));
    case Operation::join:
        return granted_if(has_ended(running, plain_item<Address>(want.argument)));
    default:
        return Answer::granted;
    }
}

Place Dispatcher::next_place(const RunningEvent& running, const Want& want) {
    const std::int64_t band = want.operation == Operation::fill ? Container::fillers : 0;
    return lines(running).next_place(QueueSet::waiters, band - want.priority);
}

void Dispatcher::enter(const RunningEvent& running, const Waiter& waiter) {
    Resource& resource = running.resource();
    const bool has_filter = waiter.head.operation == Operation::get && !waiter.item.empty();
    if (has_filter || (running.type().resource_kind == ResourceKind::store && resource.is_offering()))
        resource.lines_.insert(QueueSet::odd_waiters, waiter.place);
    waiter.join(resource.lines_);
}

void Dispatcher::park(const RunningEvent& running, Image& process, Waiter waiter, Time timeout) {
    if (process.is_tracked()) stay_in_line(running, process, waiter.place);
    waiter.process = running.bytes_of(process);
    park(running, process.kind, waiter, timeout);
}

void Dispatcher::park(const RunningEvent& running, Kind kind, Waiter& waiter, Time timeout) {
    if (timeout < forever)
        waiter.head.timeout = running.context().send(running.self(), timeout, Timeout{waiter.place});
    waiter.head.kind_id = kind_id(kind);
    enter(running, waiter);
}

Waiter Dispatcher::waiter_at(const RunningEvent& running, const Place& place) {
    const auto record =
        running.type().as_resource != nullptr ? lines(running).find(QueueSet::waiters, place) : std::nullopt;
    if (!record) reject_stale_event();
    return Waiter::of({place, *record});
}

Image& Dispatcher::unpark(const RunningEvent& running, const Waiter& waiter) {
    Image& process = running.other();
    process.read(running.kind_with(waiter.head.kind_id), waiter.process);
    if (process.is_tracked()) running.erase_note(stay_key(process.frame.id()));
    return process;
}

void Dispatcher::wake(const RunningEvent& running, const Waiter& waiter, ByteView item,
                      std::uint8_t outcome) {
    if (item.empty() && outcome == 0 && !ByteReader(waiter.process).get<Frame>().is(Frame::has_extra))
        return running.send_as_it_is(running.kind_with(waiter.head.kind_id), waiter.process);
    Image& process = unpark(running, waiter);
    process.frame.set_outcome(outcome);
    process.item.append(item);
    running.send(process, running.self(), 0);
}

bool Dispatcher::step_out(const RunningEvent& running, const Place& place) {
    waiter_at(running, place);
    Resource& resource = running.resource();
    if (running.type().resource_kind == ResourceKind::facility)
        static_cast<Facility&>(resource).advance(running.now());
    if (running.type().resource_kind == ResourceKind::store)
        resource.lines_.erase(QueueSet::odd_waiters, place);
    resource.dismiss(place);
    return resource.lines_.erase(QueueSet::offers, place);
}

void Dispatcher::give_up(const RunningEvent& running, const Place& place, bool has_timed_out) {
    const bool had_offer = step_out(running, place);
    const ResourceKind kind = running.type().resource_kind;
    if (has_timed_out && kind == ResourceKind::facility)
        ++static_cast<Facility&>(running.resource()).state_.timeouts;
    if (had_offer || kind == ResourceKind::container) serve(running);
}

void Dispatcher::serve(const RunningEvent& running) {
    const ResourceKind kind = running.type().resource_kind;
    if (kind == ResourceKind::facility) static_cast<Facility&>(running.resource()).serve(running);
    if (kind == ResourceKind::store) static_cast<Store&>(running.resource()).serve(running);
    if (kind == ResourceKind::container) static_cast<Container&>(running.resource()).serve(running);
}

void Dispatcher::add_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Timeout>(), &on_timeout});
}

}  // namespace lazywarp::detail
