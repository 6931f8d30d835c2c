#include "core/balance/move.hpp"

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "core/engine/parallel/wire.hpp"

namespace lazywarp::detail {
namespace {

using Content = Parcels::Content;

/// The object's saved state follows it.
struct MovedObject {
    std::uint64_t bytes;
    std::uint64_t id;
};

void agree_on_step(comm::Transport& transport, const std::function<void()>& step) {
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
    agree_on_step(transport, [&] { pack(engine); });
}

// Events and shared objects that stay are packed too, as their old calendars and replicas go.
void Move::pack(Engine& engine) {
    const Placement& placement = kernel_.objects.placement();
    for (std::uint32_t index = 0; index < placement.local_count(); ++index) {
        const ObjectRef object = kernel_.objects.at(index);
        const ObjectId id = placement.id_at(index);
        const std::uint32_t rank = plan_.rank_of(id);
        if (static_cast<int>(rank) == transport_.rank()) continue;
        Bytes& out = parcels_.to(rank, Content::objects);
        out.extend(sizeof(MovedObject));
        const std::size_t start = out.size();
        object.save(out);
        const MovedObject head{out.size() - start, id};
        std::memcpy(out.data() + start - sizeof head, &head, sizeof head);
        ++objects_;
    }
    engine.for_each_pending([&](const Event& event) {
        Bytes& out = parcels_.to(plan_.rank_of(event.target), Content::events);
        put(out, event);
        if (event.spilled()) out.append(event.payload());
    });
    for (const Replica* replica : kernel_.shared.at_home()) {
        Bytes& out = parcels_.to(plan_.rank_of(static_cast<ObjectId>(replica->id.origin)), Content::shared);
        put(out, replica->id);
        replica->versions().back().encode(out);
    }
}

void Move::carry_objects() {
    kernel_.payloads.clear();
    parcels_.exchange(transport_);
    agree_on_step(transport_, [&] {
        kernel_.objects.rearrange(Placement(plan_, static_cast<std::uint32_t>(transport_.rank())));
        parcels_.take(Content::objects, [&](ByteReader& in) { unpack_object(in); });
        kernel_.shared.clear();
        parcels_.take(Content::shared, [&](ByteReader& in) {
            Replica& replica = kernel_.shared.replica(in.get<SharedId>());
            Version version = Version::decode(in);
            version.writer = version.base = Version::before_all;
            replica.insert(std::move(version));
        });
    });
}

void Move::unpack_object(ByteReader& in) {
    const auto head = in.get<MovedObject>();
    const auto id = static_cast<ObjectId>(head.id);
    const ObjectRef object = kernel_.objects.find(id);
    kernel_.objects.prepare_for_load(object, id);
    object.load(in.take(head.bytes));
}

void Move::seed(Engine& engine) {
    parcels_.take(Content::events, [&](ByteReader& in) { engine.seed(read_event(in, kernel_.payloads)); });
}

}  // namespace lazywarp::detail
