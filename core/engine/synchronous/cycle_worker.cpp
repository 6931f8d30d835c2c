#include "core/engine/synchronous/cycle_worker.hpp"

#include <cmath>
#include <utility>

namespace lazywarp::detail {
namespace {

/// A first guess at --batch, which is the number of events in a cycle. The queue tunes it from there. A
/// *backup* is a saved state of an object.
std::size_t guess_batch(std::size_t objects, bool has_single_backup) {
    // With several backups, an object can run all its events of a cycle, and only stragglers waste work.
    // Those are rare while a cycle touches few of the objects.
    constexpr std::size_t objects_per_event = 32;
    if (!has_single_backup) return objects / objects_per_event;
    // With a single backup, a second event for one object is wasted. By the birthday bound, such pairs appear
    // once the batch nears the root of the number of objects, so the guess stays well below that.
    constexpr std::size_t parts_of_the_root = 4;
    return static_cast<std::size_t>(std::sqrt(static_cast<double>(objects))) / parts_of_the_root;
}

}  // namespace

CycleWorker::CycleWorker(const EngineSetting& setting, Courier& courier)
    : placement_(setting.kernel.objects.placement()),
      payloads_(setting.kernel.payloads),
      queue_pool_(setting.kernel.objects.queue_pool()),
      counters_(setting.counters),
      log_(setting.log),
      courier_(courier),
      has_single_backup_(setting.options.kind == EngineKind::syncsim),
      queue_(setting.transport, setting.options.batch, guess_batch(setting.object_count, has_single_backup_)),
      histories_(setting.kernel) {}

void CycleWorker::send(const Event& event) {
    if (placement_.is_local(event.target)) {
        mail_.post(event);
    } else {
        courier_.send(event, event.time);
    }
}

[[gnu::always_inline]] inline bool CycleWorker::drop_if_void(const Event& event) {
    if (voided_.empty()) return false;
    const bool is_void = voided_.erase(event) > 0;
    if (is_void) payloads_.release(event);
    return is_void;
}

[[gnu::always_inline]] inline Tape<Event> CycleWorker::take_doubts_of(const EventId& parent) {
    if (doubts_.empty()) return {};
    auto node = doubts_.extract(parent);
    if (node.empty()) return {};
    return std::move(node.mapped());
}

bool CycleWorker::simulate(const Event& event) {
    if (drop_if_void(event)) return false;
    // An object whose last event has failed runs nothing until a rollback undoes that event. With a
    // single backup, no object runs an event while it has an uncommitted one.
    const ObjectHistories::Entry* latest = histories_.latest(event.target);
    if (latest != nullptr && (has_single_backup_ || latest->outcome == Outcome::failed)) {
        queue_.push(event);
        return false;
    }
    Tape<Event> doubts = take_doubts_of(event);
    histories_.run(event, [&](ObjectHistories::Entry& entry, const Event& child) {
        entry.children.push_back(send_unless_sent(child, doubts));
    });
    for (const Event& not_sent_again : doubts) void_child(not_sent_again);
    return true;
}

Event CycleWorker::send_unless_sent(const Event& child, Tape<Event>& doubts) {
    // Children are sent in the order of their counts, so those with a lower count will not come again.
    while (!doubts.empty() && doubts[0].count() < child.count()) {
        void_child(doubts[0]);
        doubts.drop_front(1);
    }
    if (doubts.empty() || !doubts[0].is_same_as(child)) {
        const Event copy = payloads_.copy_of(child);
        send(child);
        return copy;
    }
    const Event standing = doubts[0];
    doubts.drop_front(1);
    payloads_.release(child);
    ++counters_[&Summary::children_kept];
    return standing;
}

void CycleWorker::void_child(const Event& child) {
    if (placement_.is_local(child.target)) {
        mail_.post_cancellation(child);
    } else {
        courier_.cancel(child);
    }
    payloads_.release(child);
}

void CycleWorker::void_children_of(const EventId& parent) {
    const Tape<Event> children = take_doubts_of(parent);
    for (const Event& child : children) void_child(child);
}

void CycleWorker::roll_back(const EventId& from, RollbackCause::Kind cause) {
    const auto must_undo_latest = [&] {
        const ObjectHistories::Entry* latest = histories_.latest(from.target);
        return latest != nullptr && !(latest->event < from);
    };
    if (!must_undo_latest()) return;
    // When a rank gives up all of its work, `from` is no real event. The log then shows the earliest that is
    // undone.
    EventId shown = from;
    std::size_t undone = 0;
    do {
        ObjectHistories::Entry& entry = histories_.undo_latest(from.target);
        if (!entry.children.empty()) doubts_.emplace(entry.event, std::move(entry.children));
        queue_.push(entry.event);
        ++undone;
        if (cause == RollbackCause::Kind::given_up) shown = entry.event;
    } while (must_undo_latest());
    ++counters_[&Summary::rollbacks];
    counters_[&Summary::rolled_back] += undone;
    if (log_.shows(LogCategory::rollback)) log_rollback(log_, {cause, shown}, RollbackExtent::object, undone);
}

void CycleWorker::deliver(const Event& event) {
    if (drop_if_void(event)) return;
    roll_back(event, RollbackCause::Kind::straggler);
    retractions_.note(event);
    queue_.push(event);
}

void CycleWorker::cancel(const EventId& id) {
    if (histories_.has(id)) roll_back(id, RollbackCause::Kind::cancellation);
    voided_.insert(id);
    void_children_of(id);
}

void CycleWorker::finish_local_mail() {
    for (const Event& event : mail_.deliveries()) histories_.prefetch(event.target);
    mail_.drain([&](const Event& event) { deliver(event); }, [&](const EventId& id) { cancel(id); });
}

void CycleWorker::erase_void_or(const std::function<bool(const Event&)>& is_doomed) {
    queue_.erase_if([&](const Event& event) {
        const bool is_void = voided_.erase(event) > 0;
        if (!is_void && !is_doomed(event)) return false;
        void_children_of(event);
        payloads_.release(event);
        return true;
    });
}

void CycleWorker::purge(const Key& gvt, Purge when) {
    // A purge rebuilds the whole queue, so it is worthwhile only if it frees about half of a sizeable one.
    constexpr std::size_t least_void_events = 1024;
    const bool is_urgent = when == Purge::always;
    const std::size_t tolerated = is_urgent ? 0 : least_void_events + queue_.size() / 2;
    if (voided_.size() > tolerated) erase_void_or([](const Event& /*event*/) { return false; });
    if (retractions_.is_due(queue_.size(), is_urgent)) {
        retractions_.sweep(Clock::of(gvt), [&](const auto& is_doomed) { erase_void_or(is_doomed); });
    }
}

bool CycleWorker::undo_all() {
    const bool has_work = histories_.size() > 0 || !doubts_.empty();
    for (const ObjectId id : histories_.objects()) {
        const EventId before_all{Key::first(), id, 0};
        roll_back(before_all, RollbackCause::Kind::given_up);
    }
    while (!doubts_.empty()) {
        const EventId parent = doubts_.begin()->first;
        void_children_of(parent);
    }
    finish_local_mail();
    return has_work;
}

std::size_t CycleWorker::bytes() const {
    // This estimate spares a walk over the map. It allows for the parent's id and about one child.
    constexpr std::size_t bytes_per_parent_in_doubt = 2 * sizeof(Event);
    return queue_.bytes() + histories_.bytes() + payloads_.bytes_in_use() + queue_pool_.bytes +
           voided_.size() * sizeof(EventId) + doubts_.size() * bytes_per_parent_in_doubt;
}

}  // namespace lazywarp::detail
