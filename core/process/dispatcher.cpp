#include "core/process/dispatcher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/container.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/signal.hpp>
#include <lazywarp/store.hpp>

#include "core/process/directory.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp::detail {

/// The event that ends the wait of the process that is parked at this place.
struct Timeout {
    Place place;
};

namespace {

/// A larger change of servers is cut to this, so that the sum cannot overflow before it is refused.
constexpr std::int64_t most_added_servers = std::int64_t{1} << 62;

void on_timeout(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    const Place place = ByteReader(event.payload()).get<Timeout>().place;
    const Waiter waiter = Dispatcher::waiter_at(running, place);
    if (waiter.head.is_proxy) reject_stale_event();
    Dispatcher::wake(running, waiter, {}, Frame::timed_out);
    Dispatcher::give_up(running, place, /*has_timed_out=*/true);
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

bool Dispatcher::must_defer(const RunningEvent& running, Operation operation) {
    using enum Operation;
    const bool is_held_up_by_offer = operation == reserve || operation == put || operation == get ||
                                     operation == use || operation == take || operation == fill;
    return is_held_up_by_offer && running.is_at_resource() && running.resource().is_offering();
}

Answer Dispatcher::attempt(const RunningEvent& running, const Want& want) {
    switch (want.operation) {
    case Operation::reserve:
        return resource_as<Facility>(running, "reserve").try_reserve(running, want);
    case Operation::use:
        return resource_as<Facility>(running, "use").try_reserve(running, want);
    case Operation::release:
        resource_as<Facility>(running, "release").release(running);
        return Answer::granted;
    case Operation::set_servers:
        resource_as<Facility>(running, "set_servers").set_servers(running.context(), want.priority);
        return Answer::granted;
    case Operation::add_servers: {
        auto& facility = resource_as<Facility>(running, "add_servers");
        const std::int64_t change = std::min(want.priority, most_added_servers);
        facility.set_servers(running.context(), facility.servers() + change);
        return Answer::granted;
    }
    case Operation::put:
        return granted_if(resource_as<Store>(running, "put").try_put(running, want));
    case Operation::get:
        return granted_if(resource_as<Store>(running, "get").try_get(running, want));
    case Operation::take:
        return granted_if(resource_as<Container>(running, "take").try_change(running, want));
    case Operation::fill:
        return granted_if(resource_as<Container>(running, "fill").try_change(running, want));
    case Operation::wait:
        return granted_if(resource_as<Signal>(running, "wait").try_wait(running, want));
    case Operation::notify:
        resource_as<Signal>(running, "notify").notify(running.context());
        return Answer::granted;
    case Operation::until:
        return granted_if(running.passes(want.argument));
    case Operation::join:
        return granted_if(has_ended(running, plain_item<Address>(want.argument)));
    default:
        // A `visit`, or the beginning of a forked process, needs nothing of the object.
        return Answer::granted;
    }
}

Place Dispatcher::next_place(const RunningEvent& running, const Want& want) {
    // Only a container has fillers. For any other request, the order is just the negated priority.
    return queues(running).next_place(QueueSet::waiters, Container::queue_order_of_want(want));
}

void Dispatcher::enqueue(const RunningEvent& running, const Waiter& waiter) {
    Resource& resource = running.resource();
    const bool has_filter = waiter.head.operation == Operation::get && !waiter.item.empty();
    if (has_filter || (running.type().resource_kind == ResourceKind::store && resource.is_offering())) {
        resource.queues_.insert(bag::irregular_waiters, waiter.place);
    }
    waiter.insert_into(resource.queues_);
}

void Dispatcher::park(const RunningEvent& running, Image& process, Waiter waiter, Time timeout) {
    if (process.is_tracked()) stay_in_queue(running, process, waiter.place);
    waiter.process = running.bytes_of(process);
    park_bytes(running, process.kind, waiter, timeout);
}

void Dispatcher::park_bytes(const RunningEvent& running, Kind kind, Waiter& waiter, Time timeout) {
    if (timeout < forever) {
        waiter.head.timeout = running.context().send(running.self(), timeout, Timeout{waiter.place});
    }
    waiter.head.kind_id = kind_id(kind);
    enqueue(running, waiter);
}

Waiter Dispatcher::waiter_at(const RunningEvent& running, const Place& place) {
    if (!running.is_at_resource()) reject_stale_event();
    const auto bytes = queues(running).find(QueueSet::waiters, place);
    if (!bytes) reject_stale_event();
    return Waiter::of({place, *bytes});
}

Image& Dispatcher::unpark(const RunningEvent& running, const Waiter& waiter) {
    Image& process = running.read_other_process(waiter.head.kind_id, waiter.process);
    if (process.is_tracked()) running.erase_note(stay_key(process.frame.id()));
    return process;
}

void Dispatcher::wake(const RunningEvent& running, const Waiter& waiter, ByteView item,
                      std::uint8_t outcome) {
    // Mostly there is nothing to change in the process and no stay to erase, so its bytes can go as they are.
    const bool is_unchanged = item.empty() && outcome == Frame::normal_outcome;
    if (is_unchanged && !ByteReader(waiter.process).get<Frame>().is(Frame::has_extra)) {
        running.resume_here(kind_with_id(waiter.head.kind_id), waiter.process);
        return;
    }
    Image& process = unpark(running, waiter);
    process.frame.set_outcome(outcome);
    process.item.append(item);
    running.resume_here(process);
}

bool Dispatcher::remove_waiter(const RunningEvent& running, const Place& place) {
    // This only checks that there is such a waiter.
    waiter_at(running, place);
    Resource& resource = running.resource();
    const ResourceKind kind = running.type().resource_kind;
    if (kind == ResourceKind::facility) static_cast<Facility&>(resource).advance(running.now());
    if (kind == ResourceKind::store) resource.queues_.erase(bag::irregular_waiters, place);
    resource.dismiss(place);
    const bool had_offer = resource.queues_.erase(bag::offers, place);
    return had_offer;
}

void Dispatcher::give_up(const RunningEvent& running, const Place& place, bool has_timed_out) {
    const bool had_offer = remove_waiter(running, place);
    const ResourceKind kind = running.type().resource_kind;
    if (has_timed_out && kind == ResourceKind::facility) {
        auto& facility = static_cast<Facility&>(running.resource());
        ++facility.state_.timeouts;
    }
    // Only at a container can a waiter without an offer hold up others that could be served.
    if (had_offer || kind == ResourceKind::container) serve(running);
}

void Dispatcher::serve(const RunningEvent& running) {
    switch (running.type().resource_kind) {
    case ResourceKind::facility:
        static_cast<Facility&>(running.resource()).serve(running);
        break;
    case ResourceKind::store:
        static_cast<Store&>(running.resource()).serve(running);
        break;
    case ResourceKind::container:
        static_cast<Container&>(running.resource()).serve(running);
        break;
    case ResourceKind::signal:
    case ResourceKind::none:
        break;
    }
}

void Dispatcher::add_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Timeout>(), &on_timeout});
}

}  // namespace lazywarp::detail
