#include "core/engine/timewarp/scheduler.hpp"

#include "comm/invariant.hpp"
#include "core/model/effects.hpp"

namespace lazywarp::detail {

Scheduler::Scheduler(const EngineSetting& setting, Courier& courier)
    : executor_(setting.kernel.executor),
      ledger_(setting.kernel.ledger),
      shared_(setting.kernel.shared),
      payloads_(setting.kernel.payloads),
      lines_(setting.kernel.objects.lines()),
      placement_(setting.kernel.objects.placement()),
      courier_(courier),
      counters_(setting.counters),
      versions_(
          shared_, placement_, setting.transport.rank(),
          [&courier](int to, const Key& key, ByteView record) { courier.send_version(to, key, record); }),
      large_(setting.kernel, setting.transport, setting.memory_limit, counters_),
      standing_(setting.options.state_saving == StateSaving::lazy ? 0 : placement_.local_count()),
      lps_(std::max(std::min(setting.options.lps_per_rank, placement_.local_count()), 1U)),
      single_(lps_.size() == 1),
      ready_(lps_.size()) {
    const StateSaving saving = setting.options.state_saving;
    for (auto& lp : lps_) {
        auto snapshots = saving == StateSaving::lazy
                             ? nullptr
                             : std::make_unique<Snapshots>(setting.kernel.objects, standing_,
                                                           saving == StateSaving::periodic);
        lp = std::make_unique<LogicalProcess>(setting.kernel, setting.options, versions_, large_,
                                              std::move(snapshots), counters_);
    }
}

void Scheduler::seed(const Event& event) {
    send(event, 0);
    finish_local_mail();
}

template <class Step>
[[gnu::noinline]] void Scheduler::run_while(Budget& budget, Step step) {
    std::size_t index = ready_.earliest();
    LogicalProcess* lp = lps_[index].get();
    const Time horizon = budget.horizon;
    std::size_t count = 0;
    std::size_t weight = 0;
    for (const Budget limit = budget; count < limit.events && weight < limit.weight; ++count) {
        const Event& next = lp->next();
        if (next.time >= horizon || !step(*lp, next, weight)) break;
        if (single_ && versions_.changes().empty()) continue;
        reschedule(index);
        finish_local_mail();
        lp = lps_[index = ready_.earliest()].get();
    }
    budget.events -= count;
    budget.weight -= std::min(weight, budget.weight);
}

std::size_t Scheduler::run(Budget budget) {
    const Budget whole = budget;
    if (next() < safe_) {
        run_while(budget, [&](LogicalProcess& lp, const Event& next, std::size_t& weight) {
            const bool is_safe = next < safe_ && next.time < ledger_.stop();
            if (!is_safe) return false;
            weight += lp.process_safely(next, *this);
            return true;
        });
        counters_[&Summary::committed_at_once] += whole.events - budget.events;
        safe_events_ += whole.events - budget.events;
        safe_weight_ += whole.weight - budget.weight;
    }
    run_while(budget, [&](LogicalProcess& lp, const Event& next, std::size_t& weight) {
        weight += lp.process(next, *this);
        return true;
    });
    return whole.events - budget.events;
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

void Scheduler::settle_stragglers(std::size_t room, Time horizon) {
    lps_[0]->settle_stragglers(room, horizon, *this);
    finish_local_mail();
}

void Scheduler::check_closely(const Key& key) const {
    if (key < gvt_ || key < safe_)
        throw std::logic_error("internal error: the GVT has passed an event or a cancellation");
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

void Scheduler::commit_before(const Key& gvt, const Key& safe) {
    LW_INVARIANT(!(gvt < gvt_), "the GVT never goes back");
    LW_INVARIANT(mail_.empty(), "no local mail is under way when a round ends");
    gvt_ = safe_ = gvt;
    check_against_gvt(earliest_unprocessed());
    const Fault* failure = earliest_failure();
    safe_ = failure != nullptr ? std::min(safe, failure->key) : safe;
    safe_ = std::min(safe_, Key{std::min(uncommitted_stop(), ledger_.stop()), 0, 0, 0});
    safe_weight_ = safe_events_ = 0;
    guard_.on_gvt(gvt.time);
    change_each([&](LogicalProcess& lp) { lp.commit_before(gvt, safe_); });
    large_.collect(safe_);
    Key earliest_needed = gvt;
    for (const auto& lp : lps_) {
        // Committed events that are still there may run again, to coast.
        if (!lp->history().empty())
            earliest_needed = std::min<Key>(earliest_needed, lp->history().entries()[0].event);
    }
    shared_.collect(earliest_needed);
}

Key Scheduler::latest_committed() const {
    Key latest = Key::first();
    for (const auto& lp : lps_) latest = std::max(latest, lp->latest_committed());
    return latest;
}

// All is committed, so the snapshots are up to date, and none is needed for coasting.
void Scheduler::forget_copies() {
    purge(true);
    for (Snapshots::Standing& standing : standing_) standing.state.clear();
}

void Scheduler::purge(bool all) {
    change_each([&](LogicalProcess& lp) { lp.purge(gvt_); });
    if (all) large_.shed();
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

Time Scheduler::uncommitted_stop() const {
    Time stop = Key::never().time;
    for (std::size_t index = 0; executor_.has_stopped() && index < lps_.size(); ++index)
        stop = std::min(stop, stop_in(lps_[index]->history().effects()));
    return stop;
}

bool Scheduler::may_print() const {
    return executor_.has_printed() && std::any_of(lps_.begin(), lps_.end(), [](const auto& lp) {
               return !lp->history().effects().empty();
           });
}

Scheduler::Usage Scheduler::usage() const {
    const std::size_t old_states = shared_.bytes() + large_.bytes();
    Usage usage{.bytes = payloads_.bytes_in_use() + lines_.bytes + old_states, .history_bytes = old_states};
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
