#include "core/engine/timewarp/scheduler.hpp"

namespace lazywarp::detail {

Scheduler::Scheduler(const Kernel& kernel, const EngineOptions& options, int rank, Courier& courier,
                     Counters& counters)
    : shared_(kernel.shared),
      payloads_(kernel.payloads),
      lines_(kernel.objects.lines()),
      placement_(kernel.objects.placement()),
      courier_(courier),
      versions_(
          shared_, placement_, rank,
          [&courier](int to, const Key& key, ByteView record) { courier.send_version(to, key, record); }),
      lps_(std::max(std::min(options.lps_per_rank, placement_.local_count()), 1U)),
      single_(lps_.size() == 1),
      ready_(lps_.size()) {
    for (auto& lp : lps_) lp = std::make_unique<LogicalProcess>(kernel, options, versions_, counters);
}

void Scheduler::seed(const Event& event) {
    send(event, 0);
    finish_local_mail();
}

std::size_t Scheduler::run(Budget budget) {
    std::size_t count = 0;
    std::size_t index = ready_.earliest();
    LogicalProcess* lp = lps_[index].get();
    for (std::size_t weight = 0; count < budget.events && weight < budget.weight; ++count) {
        const Event& next = lp->next();
        if (next.time >= budget.horizon) break;
        weight += lp->process(next, *this);
        if (single_ && versions_.changes().empty()) continue;
        reschedule(index);
        finish_local_mail();
        lp = lps_[index = ready_.earliest()].get();
    }
    return count;
}

void Scheduler::deliver_here(const Event& event) {
    const std::size_t index = index_of(event);
    lps_[index]->deliver(event, *this);
    reschedule(index);
}

void Scheduler::react_to_versions() {
    for (auto& changes = versions_.changes(); !changes.empty();) {
        const VersionExchange::Change change = changes.back();
        changes.pop_back();
        for (std::size_t index = 0; index < lps_.size(); ++index) {
            lps_[index]->react_to(change, *this);
            reschedule(index);
        }
    }
}

void Scheduler::finish_local_mail() {
    const auto cancel_here = [&](const EventId& id) {
        const std::size_t index = index_of(id);
        lps_[index]->cancel(id, *this);
        reschedule(index);
        react_to_versions();
    };
    while (!mail_.empty() || !versions_.changes().empty()) {
        mail_.drain([&](const Event& event) { deliver_here(event); }, cancel_here);
        react_to_versions();
    }
}

void Scheduler::deliver(const Event& event) {
    check_against_gvt(event);
    if (event.is_process()) guard_.on_arrival(event);
    deliver_here(event);
    finish_local_mail();
}

void Scheduler::cancel(const EventId& id) {
    check_against_gvt(id);
    if (id.is_process()) guard_.on_arrival_cancelled(id);
    mail_.post_cancellation(id);
    finish_local_mail();
}

void Scheduler::take_version(int source, ByteView record) {
    check_against_gvt(ByteReader(record).get<VersionExchange::Head>().event);
    versions_.receive(source, record);
    finish_local_mail();
}

void Scheduler::check_against_gvt(const Key& key) const {
    if (key < gvt_) throw std::logic_error("internal error: the GVT has passed an event or a cancellation");
}

template <class Change>
void Scheduler::change_each(Change change) {
    for (std::size_t index = 0; index < lps_.size(); ++index) {
        change(*lps_[index]);
        lps_[index]->pass_verdicts(*this);
        reschedule(index);
    }
    finish_local_mail();
}

template <class Choice>
bool Scheduler::undo_from(Choice first_to_undo) {
    bool undone = false;
    change_each([&](LogicalProcess& lp) {
        const std::optional<EventId> first = first_to_undo(lp);
        if (first) lp.roll_back(*first, *this);
        lp.pass_verdicts(*this, true);
        undone = undone || first;
    });
    for (const auto& lp : lps_) lp->catch_up();  // which frees the snapshots that were undone
    return undone;
}

bool Scheduler::undo_all() {
    return undo_from([](const LogicalProcess& lp) {
        const auto entries = lp.history().uncommitted();
        return entries.empty() ? std::nullopt : std::optional<EventId>(entries.front().event);
    });
}

bool Scheduler::undo_latest(const std::function<bool(const EventId&)>& matters) {
    return undo_from([&](const LogicalProcess& lp) { return lp.history().middle_parent(gvt_, matters); });
}

void Scheduler::commit_before(const Key& gvt) {
    gvt_ = gvt;
    check_against_gvt(earliest_unprocessed());
    guard_.on_gvt(gvt.time);
    change_each([&](LogicalProcess& lp) { lp.commit_before(gvt); });
    Key earliest_needed = gvt;
    for (const auto& lp : lps_) {
        // Committed events that are still there may run again, to coast.
        if (!lp->history().empty())
            earliest_needed = std::min<Key>(earliest_needed, lp->history().entries()[0].event);
    }
    shared_.collect(earliest_needed);
}

void Scheduler::purge() {
    change_each([&](LogicalProcess& lp) { lp.purge(gvt_); });
}

Key Scheduler::earliest_unprocessed() {
    Key earliest = Key::never();
    for (const auto& lp : lps_) earliest = std::min(earliest, lp->earliest_unprocessed());
    return earliest;
}

const Fault* Scheduler::earliest_failure() const {
    const Fault* earliest = nullptr;
    for (const auto& lp : lps_) {
        if (lp->failure() && (earliest == nullptr || lp->failure()->key < earliest->key))
            earliest = &*lp->failure();
    }
    return earliest;
}

std::size_t Scheduler::count_beyond(const Clock& clock, std::size_t most) const {
    std::size_t count = 0;
    for (const auto& lp : lps_) count += lp->history().count_beyond(clock, most - count);
    return count;
}

bool Scheduler::has_effects() const {
    return std::any_of(lps_.begin(), lps_.end(), [](const auto& lp) { return lp->history().has_effects(); });
}

Scheduler::Usage Scheduler::usage() const {
    Usage usage{.bytes = payloads_.bytes_in_use() + lines_.bytes + shared_.bytes(),
                .history_bytes = shared_.bytes()};
    for (const auto& lp : lps_) {
        const std::size_t history_bytes = lp->history_bytes();
        usage.bytes += lp->calendar_bytes() + history_bytes;
        usage.history_bytes += history_bytes;
        usage.history_size += lp->history().size();
        usage.history_weight += lp->history().weight();
    }
    return usage;
}

}  // namespace lazywarp::detail
