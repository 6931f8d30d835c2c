#include "core/engine/timewarp/scheduler.hpp"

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
      large_(kernel_, setting.transport, setting.memory_limit, counters_) {}

void Scheduler::cancel_at_rank(const EventId& id) {
    LW_INVARIANT(!(id < gvt_), "nothing before the GVT is cancelled");
    if (id.is_process()) guard_.on_departure_cancelled(id);
    courier_.cancel(id);
}

void Scheduler::note_cancellation(const EventId& id) {
    check_against_gvt(id);
    if (id.is_process()) guard_.on_arrival_cancelled(id);
}

void Scheduler::take_version(int source, ByteView record) {
    check_against_gvt(ByteReader(record).get<VersionExchange::Head>().event);
    versions_.receive(source, record);
    follow_up();
}

void Scheduler::react_to_versions() {
    for (auto& changes = versions_.changes(); !changes.empty();) {
        const VersionExchange::Change change = changes.back();
        changes.pop_back();
        for (LogicalProcess* process : processes_) process->react_to(change);
    }
}

void Scheduler::reject_late_arrival() {
    throw std::logic_error("internal error: the GVT has passed an event or a cancellation");
}

template <class Choice>
bool Scheduler::undo_from(Choice first_to_undo) {
    bool has_undone = false;
    for (LogicalProcess* process : processes_) {
        const std::optional<EventId> first = first_to_undo(process->history());
        if (!first) continue;
        process->roll_back(*first);
        has_undone = true;
    }
    follow_up_undoing();
    return has_undone;
}

bool Scheduler::undo_all() {
    return undo_from([](const History& history) {
        const auto entries = history.uncommitted();
        return entries.empty() ? std::nullopt : std::optional<EventId>(entries.front().event);
    });
}

bool Scheduler::undo_latest(const std::function<bool(const EventId&)>& matters) {
    return undo_from([&](const History& history) { return history.middle_parent(gvt_, matters); });
}

void Scheduler::commit_before(const Key& gvt, const Key& safe) {
    LW_INVARIANT(!(gvt < gvt_), "the GVT never goes back");
    if (earliest_unprocessed() < gvt) reject_late_arrival();
    gvt_ = gvt;
    safe_ = std::min(safe, start_of(std::min(uncommitted_stop(), kernel_.ledger.stop())));
    if (const Fault* failure = earliest_failure()) safe_ = std::min(safe_, failure->key);
    safe_ = std::max(safe_, gvt);
    guard_.on_gvt(gvt.time);

    Key earliest_needed = gvt;
    for (LogicalProcess* process : processes_) {
        process->commit_before(gvt, safe_);
        // Committed events that are still there may run again, to coast.
        const History& history = process->history();
        if (!history.empty()) earliest_needed = std::min<Key>(earliest_needed, history.entries()[0].event);
    }
    follow_up();
    large_.collect(safe_);
    kernel_.shared.collect(earliest_needed);
}

void Scheduler::purge() {
    for (LogicalProcess* process : processes_) {
        process->calendar().purge();
        process->calendar().purge_retracted(Clock::of(gvt_), true);
    }
    follow_up();
}

void Scheduler::for_each_pending(const std::function<void(const Event&)>& visit) {
    for (LogicalProcess* process : processes_) process->calendar().for_each(visit);
}

Key Scheduler::latest_committed() const {
    Key latest = Key::first();
    for (const LogicalProcess* process : processes_) latest = std::max(latest, process->latest_committed());
    return latest;
}

const Fault* Scheduler::earliest_failure() const {
    const Fault* earliest = nullptr;
    for (const LogicalProcess* process : processes_) {
        const std::optional<Fault>& failure = process->failure();
        if (failure && (earliest == nullptr || failure->key < earliest->key)) earliest = &*failure;
    }
    return earliest;
}

std::size_t Scheduler::count_beyond(const Clock& clock, std::size_t most) const {
    std::size_t count = 0;
    for (LogicalProcess* process : processes_) count += process->history().count_beyond(clock, most - count);
    return count;
}

Time Scheduler::uncommitted_stop() const {
    Time stop = Key::never().time;
    if (!kernel_.executor.has_stopped()) return stop;
    for (LogicalProcess* process : processes_) stop = std::min(stop, stop_in(process->history().effects()));
    return stop;
}

bool Scheduler::may_print() const {
    const auto has_effects = [](LogicalProcess* process) { return !process->history().effects().empty(); };
    return kernel_.executor.has_printed() && std::any_of(processes_.begin(), processes_.end(), has_effects);
}

Scheduler::Usage Scheduler::usage() const {
    Usage usage{.bytes = kernel_.payloads.bytes_in_use() + kernel_.objects.lines().bytes,
                .history_bytes = kernel_.shared.bytes() + large_.bytes()};
    for (LogicalProcess* process : processes_) {
        usage.bytes += process->calendar().bytes();
        usage.history_bytes += process->history_bytes();
        usage.history_size += process->history().size();
        usage.history_weight += process->history().weight();
    }
    usage.bytes += usage.history_bytes;
    return usage;
}

}  // namespace lazywarp::detail
