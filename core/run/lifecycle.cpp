#include "core/run/lifecycle.hpp"

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

void take_effects(const Kernel& kernel, const Key& key, ObjectId object, Time now) {
    kernel.ledger.commit_effects(key, object, now, kernel.executor.effects());
    kernel.executor.effects().clear();
}

/// Calls `step(object, id)` for each object until one fails.
template <class Step>
std::optional<Fault> for_each_object(const Kernel& kernel, Step step) {
    const Placement& placement = kernel.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        if (!step(kernel.objects.at(index), placement.id_at(index))) return kernel.executor.fault();
    }
    return std::nullopt;
}

std::optional<Fault> finish_shared(const Kernel& kernel, Time now, Results& results) {
    for (const Replica* replica : kernel.shared.at_home()) {
        if (!kernel.executor.finish(*replica, now, results)) return kernel.executor.fault();
        take_effects(kernel, Executor::key_of_finish(replica->id), static_cast<ObjectId>(replica->id.origin),
                     now);
    }
    return std::nullopt;
}

}  // namespace

void start_objects(comm::Transport& transport, const Kernel& kernel, Engine& engine) {
    std::optional<Fault> fault;
    or_abort(transport, [&] {
        fault = for_each_object(kernel, [&](const ObjectRef& object, ObjectId id) {
            const bool started = kernel.executor.start(object, id);
            kernel.executor.take_sent([&](const Event& event) { engine.seed(event); });
            kernel.shared.commit_event();
            take_effects(kernel, Executor::key_of_start(id), id, 0);
            return started;
        });
    });
    if (comm::any(transport, fault.has_value())) {
        transport.drain();
        agree_on(transport, fault);
    }
    kernel.ledger.print_all(transport);
}

std::map<std::string, double> finish_objects(comm::Transport& transport, const Kernel& kernel, Time now) {
    Results own;
    agree_on(transport, for_each_object(kernel, [&](const ObjectRef& object, ObjectId id) {
                 const bool finished = kernel.executor.finish(object, id, now, own);
                 take_effects(kernel, Executor::key_of_finish(id), id, now);
                 return finished;
             }));
    agree_on(transport, finish_shared(kernel, now, own));
    kernel.ledger.print_all(transport);

    Bytes merged = comm::reduce(transport, own.save(), [&](Bytes& into, ByteView other) {
        own.merge(other);
        into = own.save();
    });
    merged = comm::broadcast(transport, std::move(merged));
    Results all;
    all.merge(merged);
    return all.values();
}

}  // namespace lazywarp::detail
