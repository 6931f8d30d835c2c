#include "core/engine/lifecycle.hpp"

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

void take_effects(Rank& rank, const Key& key, ObjectId object, Time now) {
    rank.ledger.commit_effects(key, object, now, rank.executor.effects());
    rank.executor.effects().clear();
}

/// Calls `step(object, id)` for each object until one fails.
template <class Step>
std::optional<Fault> for_each_object(Rank& rank, Step step) {
    const Placement& placement = rank.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        if (!step(rank.objects.at(index), placement.id_at(index))) return rank.executor.fault();
    }
    return std::nullopt;
}

std::optional<Fault> finish_shared(Rank& rank, Time now, Results& results) {
    for (const Replica* replica : rank.shared.at_home()) {
        if (!rank.executor.finish(*replica, now, results)) return rank.executor.fault();
        take_effects(rank, Executor::key_of_finish(replica->id), static_cast<ObjectId>(replica->id.origin),
                     now);
    }
    return std::nullopt;
}

}  // namespace

void start_objects(Rank& rank, Engine& engine) {
    std::optional<Fault> fault;
    or_abort(rank.transport, [&] {
        fault = for_each_object(rank, [&](const ObjectRef& object, ObjectId id) {
            const bool started = rank.executor.start(object, id);
            rank.executor.take_sent([&](const Event& event) { engine.seed(event); });
            rank.shared.commit_event();
            take_effects(rank, Executor::key_of_start(id), id, 0);
            return started;
        });
    });
    if (comm::any(rank.transport, fault.has_value())) {
        rank.transport.drain();
        agree_on(rank.transport, fault);
    }
    rank.ledger.print_all(rank.transport);
}

std::map<std::string, double> finish_objects(Rank& rank, Time now) {
    Results own;
    agree_on(rank.transport, for_each_object(rank, [&](const ObjectRef& object, ObjectId id) {
                 const bool finished = rank.executor.finish(object, id, now, own);
                 take_effects(rank, Executor::key_of_finish(id), id, now);
                 return finished;
             }));
    agree_on(rank.transport, finish_shared(rank, now, own));
    rank.ledger.print_all(rank.transport);

    Bytes merged = comm::reduce(rank.transport, own.save(), [&](Bytes& into, ByteView other) {
        own.merge(other);
        into = own.save();
    });
    merged = comm::broadcast(rank.transport, std::move(merged));
    Results all;
    all.merge(merged);
    return all.values();
}

}  // namespace lazywarp::detail
