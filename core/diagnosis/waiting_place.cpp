#include "core/diagnosis/waiting_place.hpp"

namespace lazywarp::detail {

const Facility* WaitingPlace::facility() const {
    if (type.resource_kind != ResourceKind::facility) return nullptr;
    return &static_cast<Facility&>(type.as_resource(object));
}

const Store* WaitingPlace::store() const {
    if (type.resource_kind != ResourceKind::store) return nullptr;
    return &static_cast<Store&>(type.as_resource(object));
}

void WaitingPlace::for_each_waiter(const std::function<void(const WaitingProcess&)>& visit) const {
    if (annex != nullptr) {
        for_each_stay(*annex, [&](const Place&, const Stay& stay, ByteView process) {
            if (!process.empty() && stay.end == forever) visit({.id = ProcessRunner::id_in(process)});
        });
    }
    if (queues == nullptr) return;
    queues->for_each(QueueSet::waiters, [&](const QueueSet::Record& record) {
        const Waiter waiter = Waiter::of(record);
        // A proxy stands for a process that waits elsewhere.
        if (waiter.head.is_proxy) return;
        const EventHandle no_timeout{};
        const bool has_timeout = text_of(bytes_of(waiter.head.timeout)) != text_of(bytes_of(no_timeout));
        visit({.id = ProcessRunner::id_in(waiter.process), .has_timeout = has_timeout, .is_in_queue = true});
    });
}

void for_each_waiting_place(const ObjectStore& objects,
                            const std::function<void(const WaitingPlace&)>& visit) {
    if (!objects.has_queues()) return;
    for (std::uint32_t index = 0; index < objects.placement().local_count(); ++index) {
        const ObjectRef object = objects.at(index);
        if (!object.layout->has_queues) continue;
        const ObjectType& type = object.layout->type;
        const QueueSet* const queues = object.own_queues();
        visit({objects.placement().id_at(index), type, object.body(), queues, object.find_annex()});
    }
}

}  // namespace lazywarp::detail
