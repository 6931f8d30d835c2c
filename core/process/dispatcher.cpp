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
    const Scene scene(context);
    const Place place = ByteReader(event.payload()).get<Timeout>().place;
    const Waiter waiter = Dispatcher::waiter_at(scene, place);
    if (waiter.head.is_proxy) reject_stale_event();
    Dispatcher::wake(scene, waiter, {}, Frame::timed_out);
    Dispatcher::give_up(scene, place, true);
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

bool Dispatcher::is_busy(const Scene& scene, Operation operation) {
    using enum Operation;
    const bool may_wait = operation == reserve || operation == put || operation == get ||
                          (operation >= use && operation <= fill);
    return may_wait && scene.type().as_resource != nullptr && scene.resource().is_offering();
}

Answer Dispatcher::attempt(const Scene& scene, const Want& want) {
    switch (want.operation) {
    case Operation::reserve:
        return as<Facility>(scene, "reserve").try_reserve(scene, want);
    case Operation::use:
        return as<Facility>(scene, "use").try_reserve(scene, want);
    case Operation::release:
        as<Facility>(scene, "release").release(scene);
        return Answer::granted;
    case Operation::set_servers:
        as<Facility>(scene, "set_servers").set_servers(scene.context(), want.priority);
        return Answer::granted;
    case Operation::add_servers: {
        auto& facility = as<Facility>(scene, "add_servers");
        constexpr std::int64_t huge = std::int64_t{1} << 62;
        facility.set_servers(scene.context(), facility.servers() + std::min(want.priority, huge));
        return Answer::granted;
    }
    case Operation::put:
        return granted_if(as<Store>(scene, "put").try_put(scene, want));
    case Operation::get:
        return granted_if(as<Store>(scene, "get").try_get(scene, want));
    case Operation::take:
        return granted_if(as<Container>(scene, "take").try_change(scene, want));
    case Operation::fill:
        return granted_if(as<Container>(scene, "fill").try_change(scene, want));
    case Operation::wait:
        return granted_if(as<Signal>(scene, "wait").try_wait(scene, want));
    case Operation::notify:
        as<Signal>(scene, "notify").notify(scene.context());
        return Answer::granted;
    case Operation::until:
        return granted_if(scene.passes(want.argument));
    case Operation::join:
        return granted_if(has_ended(scene, plain_item<Address>(want.argument)));
    default:
        return Answer::granted;
    }
}

Place Dispatcher::next_place(const Scene& scene, const Want& want) {
    const std::int64_t band = want.operation == Operation::fill ? Container::fillers : 0;
    return lines(scene).next_place(Lines::waiters, band - want.priority);
}

void Dispatcher::enter(const Scene& scene, const Waiter& waiter) {
    Resource& resource = scene.resource();
    const bool has_filter = waiter.head.operation == Operation::get && !waiter.item.empty();
    if (has_filter || (scene.type().resource_kind == ResourceKind::store && resource.is_offering()))
        resource.lines_.insert(Lines::odd_waiters, waiter.place);
    waiter.join(resource.lines_);
}

void Dispatcher::park(const Scene& scene, Image& process, Waiter waiter, Time timeout) {
    if (process.is_tracked()) stay_in_line(scene, process, waiter.place);
    waiter.process = scene.bytes_of(process);
    park(scene, process.kind, waiter, timeout);
}

void Dispatcher::park(const Scene& scene, Kind kind, Waiter& waiter, Time timeout) {
    if (timeout < forever)
        waiter.head.timeout = scene.context().send(scene.self(), timeout, Timeout{waiter.place});
    waiter.head.kind_id = kind_id(kind);
    enter(scene, waiter);
}

Waiter Dispatcher::waiter_at(const Scene& scene, const Place& place) {
    const auto record =
        scene.type().as_resource != nullptr ? lines(scene).find(Lines::waiters, place) : std::nullopt;
    if (!record) reject_stale_event();
    return Waiter::of({place, *record});
}

Image& Dispatcher::unpark(const Scene& scene, const Waiter& waiter) {
    Image& process = scene.other();
    process.read(scene.kind_with(waiter.head.kind_id), waiter.process);
    if (process.is_tracked()) scene.erase_note(stay_key(process.frame.id()));
    return process;
}

void Dispatcher::wake(const Scene& scene, const Waiter& waiter, ByteView item, std::uint8_t outcome) {
    if (item.empty() && outcome == 0 && !ByteReader(waiter.process).get<Frame>().is(Frame::has_extra))
        return scene.send_as_it_is(scene.kind_with(waiter.head.kind_id), waiter.process);
    Image& process = unpark(scene, waiter);
    process.frame.set_outcome(outcome);
    process.item.append(item);
    scene.send(process, scene.self(), 0);
}

bool Dispatcher::step_out(const Scene& scene, const Place& place) {
    waiter_at(scene, place);
    Resource& resource = scene.resource();
    if (scene.type().resource_kind == ResourceKind::facility)
        static_cast<Facility&>(resource).advance(scene.now());
    if (scene.type().resource_kind == ResourceKind::store) resource.lines_.erase(Lines::odd_waiters, place);
    resource.dismiss(place);
    return resource.lines_.erase(Lines::offers, place);
}

void Dispatcher::give_up(const Scene& scene, const Place& place, bool has_timed_out) {
    const bool had_offer = step_out(scene, place);
    const ResourceKind kind = scene.type().resource_kind;
    if (has_timed_out && kind == ResourceKind::facility)
        ++static_cast<Facility&>(scene.resource()).state_.timeouts;
    if (had_offer || kind == ResourceKind::container) serve(scene);
}

void Dispatcher::serve(const Scene& scene) {
    const ResourceKind kind = scene.type().resource_kind;
    if (kind == ResourceKind::facility) static_cast<Facility&>(scene.resource()).serve(scene);
    if (kind == ResourceKind::store) static_cast<Store&>(scene.resource()).serve(scene);
    if (kind == ResourceKind::container) static_cast<Container&>(scene.resource()).serve(scene);
}

void Dispatcher::add_handlers(HandlerList& handlers) {
    handlers.push_back({find_kind<Timeout>(), &on_timeout});
}

}  // namespace lazywarp::detail
