// What a session can do with a simulation between two steps.

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "core/run/lifecycle.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {
namespace {

/// An event from outside has its target for a sender, and a count from here on, which no object reaches. So
/// it changes the keys of no other event.
constexpr std::uint64_t first_outside_count = std::uint64_t{1} << 47;

/// `number` counts the events that have come from outside before this one.
Event event_from_outside(ObjectId target, Time time, Kind kind, std::uint64_t number) {
    const std::uint64_t count = first_outside_count + number;
    // Adding 0 turns a time of -0 into 0.
    const Key key{time + 0.0, 0, target, count << Key::kind_bits | kind};
    return {{key, target, 0}, {}};
}

}  // namespace

void Simulation::require_object(ObjectId id) const {
    if (id >= job_.blueprint.object_count) {
        throw Error(fmt::format("there is no object {}; the model has {}", id, job_.blueprint.object_count));
    }
}

void Simulation::send(ObjectId target, Time time, Kind kind, ByteView payload) {
    require_object(target);
    if (is_over()) throw Error("the run is over, so it can take no more events");
    Event event = event_from_outside(target, time, kind, events_from_outside_);
    // The first test also refuses a NaN.
    if (!(time < forever) || event < facts_.next) {
        throw Error(
            fmt::format("an event cannot be sent for time {}, as the run has reached {}", time, reached()));
    }
    ++events_from_outside_;
    if (!kernel_.objects.placement().is_local(target)) return;
    guarded([&] {
        if (payload.size() > Event::inline_bytes) {
            kernel_.payloads.attach(event, payload);
        } else {
            std::ranges::copy(payload, event.bytes.begin());
        }
        runtime_.engine().seed(event);
    });
}

void Simulation::inspect(ObjectId id, Kind kind, const std::function<void(const void*)>& visit) {
    require_object(id);
    const ObjectType& type = job_.blueprint.types[job_.blueprint.range_of(id).type];
    if (type.kind != kind) {
        throw Error(fmt::format("object {} is a {}, not a {}", id, kind_name(type.kind), kind_name(kind)));
    }
    if (!kernel_.objects.placement().is_local(id)) return;
    void* const object = kernel_.objects.find(id).body();
    guarded([&] { ProcessRunner::settle(type, object, instant_before(reached())); });
    // This is not guarded, as what the caller's own function throws is no failure of the run.
    const WarmUpScope scope(warm_up_);
    visit(object);
}

Bytes Simulation::take_submitted(Kind kind) {
    Bytes values;
    guarded([&] { values = comm::broadcast(transport_, ledger_.take_submitted(kind)); });
    return values;
}

std::map<std::string, double> Simulation::results_so_far() {
    std::map<std::string, double> values;
    guarded([&] {
        const Time now = settle_for_results();
        const Results results = preview_results(transport_, kernel_, now);
        on_all_ranks(transport_, [&] { values = results.values(now, job_.blueprint.more_quantiles); });
    });
    return values;
}

}  // namespace lazywarp::detail
