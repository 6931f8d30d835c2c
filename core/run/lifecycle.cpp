#include "core/run/lifecycle.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <optional>
#include <utility>

#include "comm/collectives.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

/// Commits what the last `start` or `finish` has printed or recorded.
void commit_last_effects(const Kernel& kernel, const Key& key, ObjectId object, Time now) {
    kernel.ledger.commit_effects(key, object, now, kernel.executor.effects());
    kernel.executor.effects().clear();
}

/// Calls `step(object, id)` for each of this rank's objects. If one returns false, it stops and returns the
/// executor's fault.
template <class Step>
std::optional<Fault> for_each_object(const Kernel& kernel, Step step) {
    const Placement& placement = kernel.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const bool has_succeeded = step(kernel.objects.at(index), placement.id_at(index));
        if (!has_succeeded) return kernel.executor.fault();
    }
    return std::nullopt;
}

/// Collective: calls the `finish` of all objects and then of all shared objects, and `use_effects(key, id)`
/// after each.
template <class UseEffects>
void call_finish(comm::Transport& transport, const Kernel& kernel, Time now, Results& results,
                 UseEffects use_effects) {
    std::optional<Fault> fault = for_each_object(kernel, [&](const ObjectRef& object, ObjectId id) {
        const bool has_finished = kernel.executor.finish(object, id, now, results);
        use_effects(Executor::key_of_finish(id), id);
        return has_finished;
    });
    agree_on(transport, fault);
    for (const Replica* replica : kernel.shared.at_home()) {
        const bool has_finished = kernel.executor.finish(*replica, now, results);
        if (!has_finished) {
            fault = kernel.executor.fault();
            break;
        }
        use_effects(Executor::key_of_finish(replica->id), static_cast<ObjectId>(replica->id.origin));
    }
    agree_on(transport, fault);
}

/// Collective: gives every rank the merged results of all.
Results results_of_all(comm::Transport& transport, Results own) {
    if (transport.size() == 1) return own;
    Results all;
    all.merge(comm::broadcast(transport, gather_results(transport, own)));
    return all;
}

/// Starts the object, and checks that it could be restored later. Returns false if the executor then has a
/// fault.
bool start_restorably(const Kernel& kernel, const ObjectRef& object, ObjectId id) {
    Executor& executor = kernel.executor;
    if (object.layout->type.find_members == nullptr) return executor.start(object, id);
    std::optional<Fault> fault = attempt([&] {
        kernel.objects.start_restorably(object, id, [&] {
            const bool has_started = executor.start(object, id);
            if (!has_started) throw Error(executor.fault().message);
        });
    });
    if (!fault) return true;
    fault->key = Executor::key_of_start(id);
    executor.fail_with(*fault);
    return false;
}

}  // namespace

void settle_objects(const ObjectStore& objects, Time time) {
    if (!objects.has_queues()) return;
    for (std::uint32_t index = 0; index < objects.placement().local_count(); ++index) {
        const ObjectRef object = objects.at(index);
        ProcessRunner::settle(object.layout->type, object.body(), time);
    }
}

void start_objects(comm::Transport& transport, const Kernel& kernel, Engine& engine, std::size_t most_bytes,
                   bool restores) {
    std::size_t event_bytes = 0;
    const auto fault = for_each_object(kernel, [&](const ObjectRef& object, ObjectId id) {
        bool has_started =
            restores ? start_restorably(kernel, object, id) : kernel.executor.start(object, id);
        event_bytes += kernel.executor.sent().size_bytes();
        if (has_started && event_bytes + kernel.payloads.bytes_in_use() > most_bytes) {
            has_started = false;
            kernel.executor.fail_with({fmt::format(
                "the first events of the objects up to {} already need more than the {} that a rank can have",
                id, format_size(most_bytes))});
        }
        kernel.executor.take_sent([&](const Event& event) { engine.seed(event); });
        kernel.shared.commit_event();
        commit_last_effects(kernel, Executor::key_of_start(id), id, 0);
        return has_started;
    });
    const bool has_any_failed = comm::any(transport, fault.has_value());
    if (has_any_failed) {
        // Events that have been sent to other ranks will never be received.
        transport.drain();
        agree_on(transport, fault);
    }
    kernel.ledger.print_all(transport);
}

Bytes gather_results(comm::Transport& transport, const Results& own) {
    return comm::reduce(transport, own.save(), [](Bytes& into, ByteView other) {
        Results both;
        both.merge(into);
        both.merge(other);
        into = both.save();
    });
}

Results finish_objects(comm::Transport& transport, const Kernel& kernel, Time now) {
    Results& own = kernel.ledger.measures();
    call_finish(transport, kernel, now, own,
                [&](const Key& key, ObjectId id) { commit_last_effects(kernel, key, id, now); });
    kernel.ledger.print_all(transport);
    return results_of_all(transport, std::move(own));
}

Results preview_results(comm::Transport& transport, const Kernel& kernel, Time now) {
    Results own = kernel.ledger.measures();
    call_finish(transport, kernel, now, own,
                [&](const Key&, ObjectId) { kernel.executor.effects().clear(); });
    return results_of_all(transport, std::move(own));
}

}  // namespace lazywarp::detail
