#include "core/balance/move.hpp"

#include <cstring>
#include <functional>
#include <optional>
#include <utility>

#include "core/engine/parallel/wire.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {
namespace {

/// Comes before an object's saved state in a parcel, and gives the length of that.
struct MovedObject {
    std::uint64_t bytes;
    std::uint64_t id;
};

/// Collective: runs `step`, and throws on all ranks if it throws on any.
void run_step_of_move(comm::Transport& transport, const std::function<void()>& step) {
    std::optional<Fault> fault = attempt(step);
    if (fault) {
        fault->message = "cannot move objects between ranks: " + fault->message +
                         "; --check tries the model's serialize, and --placement model moves nothing";
    }
    agree_on(transport, fault);
}

}  // namespace

Move::Move(comm::Transport& transport, const Kernel& kernel, Engine& engine, const Plan& plan)
    : transport_(transport), kernel_(kernel), plan_(plan) {
    run_step_of_move(transport, [&] {
        pack_objects();
        pack_events(engine);
        pack_shared_objects();
    });
}

void Move::pack_objects() {
    const Placement& placement = kernel_.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const ObjectRef object = kernel_.objects.at(index);
        const ObjectId id = placement.id_at(index);
        const std::uint32_t rank = plan_.rank_of(id);
        if (static_cast<int>(rank) == transport_.rank()) continue;
        Bytes& out = parcels_.to(rank, Parcels::Content::objects);
        // The head is filled in once the length of the state is known.
        out.extend(sizeof(MovedObject));
        const std::size_t start = out.size();
        object.save(out);
        const MovedObject head{out.size() - start, id};
        std::memcpy(out.data() + start - sizeof head, &head, sizeof head);
        ++objects_sent_;
    }
}

// Events that stay on this rank are packed too, as their calendar goes with the old engine.
void Move::pack_events(Engine& engine) {
    engine.for_each_pending([&](const Event& event) {
        Bytes& out = parcels_.to(plan_.rank_of(event.target), Parcels::Content::events);
        put(out, event);
        if (event.spilled()) out.append(event.payload());
    });
}

// Those that stay are packed too, as all replicas are dropped. Only the latest version is still needed.
void Move::pack_shared_objects() {
    for (const Replica* replica : kernel_.shared.at_home()) {
        const auto home = static_cast<ObjectId>(replica->id.origin);
        Bytes& out = parcels_.to(plan_.rank_of(home), Parcels::Content::shared);
        put(out, replica->id);
        replica->versions().back().encode(out);
    }
}

void Move::carry_objects() {
    kernel_.payloads.clear();
    parcels_.exchange(transport_);
    run_step_of_move(transport_, [&] {
        kernel_.objects.rearrange(Placement(plan_, static_cast<std::uint32_t>(transport_.rank())));
        parcels_.take(Parcels::Content::objects, [&](ByteReader& in) { unpack_object(in); });
        kernel_.shared.clear();
        parcels_.take(Parcels::Content::shared, [&](ByteReader& in) { unpack_shared_object(in); });
    });
}

void Move::unpack_object(ByteReader& in) {
    const auto head = in.get<MovedObject>();
    const auto id = static_cast<ObjectId>(head.id);
    const ObjectRef object = kernel_.objects.find(id);
    kernel_.objects.prepare_for_load(object, id);
    object.load(in.take(head.bytes));
}

void Move::unpack_shared_object(ByteReader& in) {
    const auto id = in.get<SharedId>();
    Replica& replica = kernel_.shared.replica(id);
    Version version = Version::decode(in);
    // It is committed, so it comes before any version that the new engine will see.
    version.base = Version::before_all;
    version.writer = Version::before_all;
    replica.insert(std::move(version));
}

void Move::seed(Engine& engine) {
    parcels_.take(Parcels::Content::events,
                  [&](ByteReader& in) { engine.seed(read_event(in, kernel_.payloads)); });
}

}  // namespace lazywarp::detail
