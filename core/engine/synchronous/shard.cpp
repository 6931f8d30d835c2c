#include "core/engine/synchronous/shard.hpp"

#include <cmath>

namespace lazywarp::detail {
namespace {

/// With a single backup, a cycle gains little past two events for one object, which the birthday bound puts
/// at the root of their number.
std::size_t guess_batch(std::size_t objects, bool single_backup) {
    const auto root = static_cast<std::size_t>(std::sqrt(static_cast<double>(objects)));
    return single_backup ? root / 4 : objects / 32;
}

}  // namespace

Shard::Shard(const EngineSetting& setting, Courier& courier, bool single_backup)
    : placement_(setting.kernel.objects.placement()),
      payloads_(setting.kernel.payloads),
      lines_(setting.kernel.objects.lines()),
      counters_(setting.counters),
      courier_(courier),
      single_backup_(single_backup),
      queue_(setting.transport, setting.options.batch, guess_batch(setting.object_count, single_backup)),
      histories_(setting.kernel) {}

void Shard::send(const Event& event) {
    if (placement_.is_local(event.target)) return mail_.post(event);
    courier_.send(event, event.time);
}

bool Shard::simulate(const Event& event) {
    if (!voided_.empty() && voided_.erase(event) > 0) {
        payloads_.release(event);
        return false;
    }
    const ObjectHistories::Entry* held = histories_.latest(event.target);
    if (held != nullptr && (single_backup_ || held->outcome == Outcome::failed)) {
        queue_.push(event);
        return false;
    }
    // What the event sent when it last ran, if it has been rolled back.
    Tape<Event> old;
    if (!doubts_.empty()) {
        if (auto doubt = doubts_.extract(event)) old = std::move(doubt.mapped());
    }
    histories_.run(event, [&](ObjectHistories::Entry& entry, const Event& child) {
        entry.children.push_back(send_unless_sent(child, old));
    });
    for (const Event& child : old) void_child(child);
    return true;
}

// Returns a copy for the history. It takes the children up to this one off `old`.
Event Shard::send_unless_sent(const Event& child, Tape<Event>& old) {
    for (; !old.empty() && old[0].count() < child.count(); old.drop_front(1)) void_child(old[0]);
    if (old.empty() || !old[0].is_same_as(child)) {
        const Event copy = payloads_.copy_of(child);
        send(child);
        return copy;
    }
    const Event kept = old[0];
    old.drop_front(1);
    payloads_.release(child);
    ++counters_[&Summary::children_kept];
    return kept;
}

void Shard::void_child(const Event& child) {
    if (placement_.is_local(child.target)) {
        mail_.post_cancellation(child);
    } else {
        courier_.cancel(child);
    }
    payloads_.release(child);
}

void Shard::void_children_of(const EventId& parent) {
    if (const auto doubt = doubts_.extract(parent)) {
        for (const Event& child : doubt.mapped()) void_child(child);
    }
}

void Shard::roll_back(const EventId& from) {
    const auto is_undone = [&](const ObjectHistories::Entry* entry) {
        return entry != nullptr && !(entry->event < from);
    };
    if (!is_undone(histories_.latest(from.target))) return;
    ++counters_[&Summary::rollbacks];
    do {
        ObjectHistories::Entry& entry = histories_.undo_latest(from.target);
        if (!entry.children.empty()) doubts_.emplace(entry.event, std::move(entry.children));
        queue_.push(entry.event);
        ++counters_[&Summary::rolled_back];
    } while (is_undone(histories_.latest(from.target)));
}

void Shard::deliver(const Event& event) {
    if (!voided_.empty() && voided_.erase(event) > 0) return payloads_.release(event);
    roll_back(event);
    retractions_.note(event);
    queue_.push(event);
}

void Shard::cancel(const EventId& id) {
    if (histories_.holds(id)) roll_back(id);
    voided_.insert(id);
    void_children_of(id);
}

void Shard::finish_local_mail() {
    for (const Event& event : mail_.deliveries()) histories_.prefetch(event.target);
    mail_.drain([&](const Event& event) { deliver(event); }, [&](const EventId& id) { cancel(id); });
}

void Shard::erase_if(const std::function<bool(const Event&)>& doomed) {
    queue_.erase_if([&](const Event& event) {
        if (voided_.erase(event) == 0 && !doomed(event)) return false;
        void_children_of(event);
        payloads_.release(event);
        return true;
    });
}

void Shard::purge(const Key& gvt, bool is_urgent) {
    if (voided_.size() > (is_urgent ? 0 : 1024 + queue_.size() / 2))
        erase_if([](const Event&) { return false; });
    if (retractions_.is_due(queue_.size(), is_urgent)) {
        retractions_.sweep(Clock::of(gvt), [&](const auto& doomed) { erase_if(doomed); });
    }
}

bool Shard::undo_all() {
    const bool has_work = histories_.size() + doubts_.size() > 0;
    for (const ObjectId id : histories_.objects()) roll_back({Key::first(), id, 0});
    while (!doubts_.empty()) void_children_of(EventId(doubts_.begin()->first));
    finish_local_mail();
    return has_work;
}

std::size_t Shard::bytes() const {
    return queue_.bytes() + histories_.bytes() + payloads_.bytes_in_use() + lines_.bytes +
           voided_.size() * sizeof(EventId) + doubts_.size() * 2 * sizeof(Event);
}

}  // namespace lazywarp::detail
