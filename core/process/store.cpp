// A store keeps its items in the queue of entries. Getters and putters share the queue of waiters.
//
// Except during an offer, no waiter can be served: no getter wants an item that is here, and putters wait
// only while the store is full. So a change needs to look only at what it has made possible.

#include <lazywarp/error.hpp>
#include <lazywarp/store.hpp>

#include "core/process/dispatcher.hpp"

namespace lazywarp {

using detail::Operation;
using detail::QueueSet;

Store::Store(std::size_t capacity) : capacity_(capacity) {
    if (capacity == 0) throw Error("a store needs room for at least one item");
}

detail::Originals* Store::originals_of(Context& context) { return detail::ProcessRunner::originals(context); }

template <class Test>
std::optional<detail::Waiter> Store::find_waiter(Test test) const {
    if (waiting() == 0 || is_offering()) return std::nullopt;
    std::optional record = queues_.first(QueueSet::waiters);
    while (record) {
        const auto waiter = detail::Waiter::of(*record);
        if (test(waiter)) return waiter;
        // Without irregular waiters, all want to get any item or all want to put, so the first speaks for
        // all.
        if (queues_.size(detail::bag::irregular_waiters) == 0) break;
        record = queues_.after(QueueSet::waiters, record->place);
    }
    return std::nullopt;
}

std::optional<QueueSet::Record> Store::find_item(const detail::RunningEvent& running,
                                                 detail::ByteView filter) const {
    if (size() == 0) return std::nullopt;
    std::optional item = queues_.first(QueueSet::entries);
    if (filter.empty()) return item;
    while (item && !running.passes(filter, item->bytes)) item = queues_.after(QueueSet::entries, item->place);
    return item;
}

void Store::append(detail::ByteView item, std::int64_t priority) {
    const detail::Place place = queues_.next_place(QueueSet::entries, -priority);
    queues_.insert(QueueSet::entries, QueueSet::Record{place, item});
}

void Store::wake_getter(const detail::RunningEvent& running, const detail::Waiter& getter,
                        detail::ByteView item) {
    count_wait(waits_, running.now() - getter.head.since);
    detail::Dispatcher::wake(running, getter, item);
}

void Store::erase_waiter(const detail::Waiter& waiter) {
    queues_.erase(detail::bag::irregular_waiters, waiter.place);
    dismiss(waiter.place);
}

void Store::note_size(Time now) {
    const auto items = static_cast<double>(size());
    if (items != level_.value()) level_.set(now, items);
}

void Store::hand_out(const detail::RunningEvent& running, detail::ByteView item, std::int64_t priority) {
    const auto getter = find_waiter([&](const detail::Waiter& waiter) {
        const detail::ByteView filter = waiter.item;
        return waiter.head.operation == Operation::get && (filter.empty() || running.passes(filter, item));
    });
    if (getter) {
        const bool is_parked = call(running.context(), *getter);
        if (is_parked) {
            wake_getter(running, *getter, item);
            erase_waiter(*getter);
            return;
        }
    }
    // An item that has been offered to the process of a proxy waits for it in the store.
    append(item, priority);
}

void Store::admit_putters(const detail::RunningEvent& running) {
    const auto is_putter = [](const detail::Waiter& waiter) {
        return waiter.head.operation == Operation::put;
    };
    while (size() < capacity_) {
        const auto putter = find_waiter(is_putter);
        if (!putter) return;
        const bool is_parked = call(running.context(), *putter);
        if (!is_parked) return;
        detail::Dispatcher::wake(running, *putter);
        // The item must outlast the putter's record.
        detail::Bytes& item = running.spare_bytes();
        item.append(putter->item);
        erase_waiter(*putter);
        hand_out(running, item, -putter->place.order);
    }
}

bool Store::offer_packed(Context& context, detail::ByteView item, int priority) {
    if (size() >= capacity_) return false;
    hand_out(detail::RunningEvent(context), item, priority);
    note_size(context.now());
    return true;
}

// If a process takes an offer, this and `try_get` leave the other waiters to the `serve` that follows.
bool Store::try_put(const detail::RunningEvent& running, const detail::Want& want) {
    if (size() >= capacity_ || is_offering()) return false;
    if (want.takes_offer()) {
        append(want.argument, want.priority);
    } else {
        hand_out(running, want.argument, want.priority);
    }
    note_size(running.now());
    return true;
}

bool Store::try_get(const detail::RunningEvent& running, const detail::Want& want) {
    if (is_offering()) return false;
    const auto item = find_item(running, want.argument);
    if (!item) return false;
    running.process().item.append(item->bytes);
    queues_.erase(QueueSet::entries, item->place);
    count_wait(waits_, want.waited(running.now()));
    const bool was_full = size() + 1 == capacity_;
    if (!want.takes_offer() && was_full) admit_putters(running);
    note_size(running.now());
    return true;
}

void Store::serve(const detail::RunningEvent& running) {
    // The test keeps the item that it has found, so that a filter is not applied twice.
    std::optional<QueueSet::Record> item;
    const auto finds_item = [&](const detail::Waiter& waiter) {
        if (waiter.head.operation != Operation::get) return false;
        item = find_item(running, waiter.item);
        return item.has_value();
    };
    while (const auto getter = find_waiter(finds_item)) {
        const bool is_parked = call(running.context(), *getter);
        if (!is_parked) break;
        wake_getter(running, *getter, item->bytes);
        queues_.erase(QueueSet::entries, item->place);
        erase_waiter(*getter);
    }
    admit_putters(running);
    note_size(running.now());
}

void Store::reset_statistics(Time now) {
    level_.reset(now);
    reset_waits(waits_);
}

void Store::finish(Report& report, const std::string& prefix) const {
    report_mean_over_time(report, prefix + "mean_items", level_.mean(report.now()));
    report.mean(prefix + "mean_get_wait", waits_);
    report_quantiles(report, prefix + "get_wait", waits_);
}

}  // namespace lazywarp
