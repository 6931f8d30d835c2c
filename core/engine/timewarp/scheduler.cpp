#include "core/engine/timewarp/scheduler.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "core/context/effects.hpp"

namespace lazywarp::detail {

Scheduler::Scheduler(const EngineSetting& setting, Courier& courier)
    : kernel_(setting.kernel),
      placement_(kernel_.objects.placement()),
      courier_(courier),
      counters_(setting.counters),
      versions_(
          kernel_.shared, placement_, setting.transport.rank(),
          [&courier](int to, const Key& key, ByteView record) { courier.send_version(to, key, record); }),
      large_objects_(kernel_, setting.transport, setting.memory_limit, counters_) {}

void Scheduler::take_version(int source, ByteView record) {
    check_not_late(ByteReader(record).get<VersionExchange::Head>().event);
    versions_.receive(source, record);
    follow_up();
}

// A rollback withdraws versions, and so may add further changes to the list.
void Scheduler::react_to_versions() {
    std::vector<VersionExchange::Change>& changes = versions_.changes();
    while (!changes.empty()) {
        const VersionExchange::Change change = changes.back();
        changes.pop_back();
        for (LogicalProcess* lp : logical_processes_) lp->react_to(change);
    }
}

void Scheduler::reject_late_arrival() {
    throw std::logic_error("internal error: the GVT has passed an event or a cancellation");
}

template <class Choice>
bool Scheduler::undo_from(Choice first_to_undo) {
    bool has_undone = false;
    for (LogicalProcess* lp : logical_processes_) {
        const std::optional<EventId> first = first_to_undo(lp->history());
        if (!first) continue;
        lp->roll_back(*first, {RollbackCause::Kind::given_up, *first});
        has_undone = true;
    }
    follow_up_undoing();
    return has_undone;
}

bool Scheduler::undo_all() {
    return undo_from([](const History& history) -> std::optional<EventId> {
        if (history.uncommitted().empty()) return std::nullopt;
        return history.uncommitted().front().event;
    });
}

bool Scheduler::undo_later_half(const std::function<bool(const EventId&)>& matches) {
    return undo_from([&](const History& history) { return history.middle_of_matching(gvt_, matches); });
}

void Scheduler::commit_before(const Key& gvt, const Key& safe) {
    LW_INVARIANT(!(gvt < gvt_), "the GVT never goes back");
    if (earliest_unprocessed() < gvt) reject_late_arrival();
    gvt_ = gvt;
    // This rank may have met a stop or a failure since it reported to the round. Nothing commits beyond
    // those.
    const Time stop = std::min(uncommitted_stop(), kernel_.ledger.stop());
    safe_bound_ = std::min(safe, start_of(stop));
    if (const Fault* failure = earliest_failure()) safe_bound_ = std::min(safe_bound_, failure->key);
    safe_bound_ = std::max(safe_bound_, gvt);

    // The versions of shared objects must stay from this key on. Committed events that are still in a history
    // may run again, to coast, and then read them.
    Key earliest_reader = gvt;
    for (LogicalProcess* lp : logical_processes_) {
        lp->commit_before(gvt, safe_bound_);
        const History& history = lp->history();
        if (!history.empty()) earliest_reader = std::min<Key>(earliest_reader, history.entries()[0].event);
    }
    follow_up();
    large_objects_.collect(safe_bound_);
    kernel_.shared.collect(earliest_reader);
}

void Scheduler::purge() {
    for (LogicalProcess* lp : logical_processes_) {
        lp->calendar().purge();
        lp->calendar().purge_retracted(Clock::of(gvt_), /*is_urgent=*/true);
    }
    follow_up();
}

void Scheduler::for_each_pending(const std::function<void(const Event&)>& visit) {
    for (LogicalProcess* lp : logical_processes_) lp->calendar().for_each(visit);
}

Key Scheduler::latest_committed() const {
    Key latest = Key::first();
    for (const LogicalProcess* lp : logical_processes_) latest = std::max(latest, lp->latest_committed());
    return latest;
}

const Fault* Scheduler::earliest_failure() const {
    const Fault* earliest = nullptr;
    for (const LogicalProcess* lp : logical_processes_) {
        const std::optional<Fault>& failure = lp->failure();
        if (failure && (earliest == nullptr || failure->key < earliest->key)) earliest = &*failure;
    }
    return earliest;
}

std::size_t Scheduler::count_beyond(const Clock& clock, std::size_t most) const {
    std::size_t count = 0;
    for (LogicalProcess* lp : logical_processes_) count += lp->history().count_beyond(clock, most - count);
    return count;
}

Time Scheduler::uncommitted_stop() const {
    Time stop = Key::never().time;
    if (!kernel_.executor.has_stopped()) return stop;
    for (LogicalProcess* lp : logical_processes_) stop = std::min(stop, stop_in(lp->history().effects()));
    return stop;
}

bool Scheduler::may_have_output() const {
    const auto has_effects = [](LogicalProcess* lp) { return !lp->history().effects().empty(); };
    return kernel_.executor.has_printed() &&
           std::any_of(logical_processes_.begin(), logical_processes_.end(), has_effects);
}

Scheduler::Usage Scheduler::usage() const {
    std::size_t other_bytes = kernel_.payloads.bytes_in_use() + kernel_.objects.queue_pool().bytes;
    Usage usage{.history_bytes = kernel_.shared.bytes() + large_objects_.bytes()};
    for (LogicalProcess* lp : logical_processes_) {
        other_bytes += lp->calendar().bytes();
        usage.history_bytes += lp->history_bytes();
        usage.history_size += lp->history().size();
        usage.history_weight += lp->history().weight();
    }
    usage.bytes = other_bytes + usage.history_bytes;
    return usage;
}

}  // namespace lazywarp::detail
