#include "core/engine/timewarp/scheduler.hpp"

namespace lazywarp::detail {
namespace {

std::size_t lp_count(const Rank& rank) {
    return std::max<std::size_t>(std::min(rank.options.lps_per_rank, rank.objects.placement().local_count()),
                                 1);
}

}  // namespace

Scheduler::Scheduler(Rank& rank, Courier& courier)
    : rank_(rank),
      placement_(rank.objects.placement()),
      courier_(courier),
      versions_(
          rank.shared, placement_, rank.transport.rank(),
          [&courier](int to, const Key& key, ByteView record) { courier.send_version(to, key, record); }),
      lps_(lp_count(rank)),
      single_(lps_.size() == 1),
      ready_(lps_.size()) {
    for (auto& lp : lps_) lp = std::make_unique<LogicalProcess>(rank, versions_);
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

void Scheduler::finish_local_mail() {
    for (const Event& event : deliveries_) deliver_here(event);
    deliveries_.clear();
    std::vector<VersionExchange::Change>& changes = versions_.changes();
    while (!cancellations_.empty() || !changes.empty()) {
        if (!changes.empty()) {
            const VersionExchange::Change change = changes.back();
            changes.pop_back();
            for (std::size_t index = 0; index < lps_.size(); ++index) {
                lps_[index]->react_to(change, *this);
                reschedule(index);
            }
            continue;
        }
        const EventId id = cancellations_.back();
        cancellations_.drop_back();
        const std::size_t index = index_of(id);
        lps_[index]->cancel(id, *this);
        reschedule(index);
    }
}

void Scheduler::deliver(const Event& event) {
    check_against_gvt(event);
    if (event.is_process()) guard_.on_arrival(event);
    deliver_here(event);
    if (!cancellations_.empty() || !versions_.changes().empty()) finish_local_mail();
}

void Scheduler::cancel(const EventId& id) {
    check_against_gvt(id);
    if (id.is_process()) guard_.on_arrival_cancelled(id);
    cancellations_.push_back(id);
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
    for (const auto& lp : lps_) lp->coast_forward();  // which frees the snapshots that were undone
    return undone;
}

bool Scheduler::undo_all() {
    return undo_from([](const LogicalProcess& lp) { return lp.first_uncommitted(); });
}

bool Scheduler::undo_latest(const std::function<bool(const EventId&)>& matters) {
    return undo_from([&](const LogicalProcess& lp) { return lp.middle_parent(gvt_, matters); });
}

void Scheduler::commit_before(const Key& gvt) {
    gvt_ = gvt;
    check_against_gvt(earliest_unprocessed());
    guard_.on_gvt(gvt.time);
    change_each([&](LogicalProcess& lp) { lp.commit_before(gvt); });
    Key earliest_needed = gvt;
    for (const auto& lp : lps_) earliest_needed = std::min(earliest_needed, lp->earliest_in_history());
    rank_.shared.collect(earliest_needed);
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
    for (const auto& lp : lps_) count += lp->count_beyond(clock, most - count);
    return count;
}

bool Scheduler::has_effects() const {
    return std::any_of(lps_.begin(), lps_.end(), [](const auto& lp) { return lp->has_effects(); });
}

Scheduler::Usage Scheduler::usage() const {
    Usage usage{.bytes = rank_.payloads.bytes_in_use() + rank_.shared.bytes(),
                .history_bytes = rank_.shared.bytes()};
    for (const auto& lp : lps_) {
        const std::size_t history_bytes = lp->history_bytes();
        usage.bytes += lp->calendar_bytes() + history_bytes;
        usage.history_bytes += history_bytes;
        usage.history_size += lp->history_size();
        usage.history_weight += lp->history_weight();
    }
    return usage;
}

}  // namespace lazywarp::detail
