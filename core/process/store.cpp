#include <lazywarp/error.hpp>
#include <lazywarp/store.hpp>

#include "core/process/dispatcher.hpp"

namespace lazywarp {

Store::Store(std::size_t capacity) : capacity_(capacity) {
    if (capacity == 0) throw Error("a store needs room for at least one item");
}

using detail::Operation;
using detail::QueueSet;

detail::Originals* Store::originals_of(Context& context) { return detail::ProcessRunner::originals(context); }

// Without odd waiters, all want to get if the store is empty, and all want to put if it is full.
template <class Test>
std::optional<detail::Waiter> Store::find_waiter(Test test) const {
    if (waiting() == 0 || is_offering()) return std::nullopt;
    for (std::optional record = lines_.first(QueueSet::waiters); record;
         record = lines_.from(QueueSet::waiters, {record->place.order, record->place.arrival + 1})) {
        if (const auto waiter = detail::Waiter::of(*record); test(waiter)) return waiter;
        if (lines_.size(QueueSet::odd_waiters) == 0) break;
    }
    return std::nullopt;
}

std::optional<QueueSet::Record> Store::find_item(const detail::RunningEvent& running,
                                                 detail::ByteView filter) const {
    if (size() == 0) return std::nullopt;
    std::optional item = lines_.first(QueueSet::entries);
    while (item && !filter.empty() && !running.passes(filter, item->bytes))
        item = lines_.from(QueueSet::entries, {item->place.order, item->place.arrival + 1});
    return item;
}

void Store::append(detail::ByteView item, std::int64_t priority) {
    lines_.insert(QueueSet::entries, QueueSet::Record{lines_.next_place(QueueSet::entries, -priority), item});
}

void Store::let_go(const detail::Waiter& waiter) {
    lines_.erase(QueueSet::odd_waiters, waiter.place);
    dismiss(waiter.place);
}

void Store::note_size(Time now) {
    if (const auto items = static_cast<double>(size()); items != level_.value()) level_.set(now, items);
}

// Nobody who waits wants an item that is here, so only the new one needs a look.
void Store::hand_out(const detail::RunningEvent& running, detail::ByteView item, std::int64_t priority) {
    const auto getter = find_waiter([&](const detail::Waiter& waiter) {
        return waiter.head.operation == Operation::get &&
               (waiter.item.empty() || running.passes(waiter.item, item));
    });
    if (!getter || !call(running.context(), *getter)) return append(item, priority);
    count_wait(waits_, running.now() - getter->head.since);
    detail::Dispatcher::wake(running, *getter, item);
    let_go(*getter);
}

void Store::admit_putters(const detail::RunningEvent& running) {
    while (size() < capacity_) {
        const auto putter =
            find_waiter([](const detail::Waiter& waiter) { return waiter.head.operation == Operation::put; });
        if (!putter || !call(running.context(), *putter)) return;
        detail::Dispatcher::wake(running, *putter);
        detail::Bytes& item = running.spare_bytes();
        item.append(putter->item);
        let_go(*putter);
        hand_out(running, item, -putter->place.order);
    }
}

bool Store::offer_packed(Context& context, detail::ByteView item, int priority) {
    if (size() >= capacity_) return false;
    hand_out(detail::RunningEvent(context), item, priority);
    note_size(context.now());
    return true;
}

// After a process that was called, `serve` follows.
bool Store::try_put(const detail::RunningEvent& running, const detail::Want& want) {
    if (size() >= capacity_ || is_offering()) return false;
    want.called ? append(want.argument, want.priority) : hand_out(running, want.argument, want.priority);
    note_size(running.now());
    return true;
}

bool Store::try_get(const detail::RunningEvent& running, const detail::Want& want) {
    const auto item = is_offering() ? std::nullopt : find_item(running, want.argument);
    if (!item) return false;
    running.process().item.append(item->bytes);
    lines_.erase(QueueSet::entries, item->place);
    count_wait(waits_, want.waited(running.now()));
    if (!want.called && size() + 1 == capacity_) admit_putters(running);
    note_size(running.now());
    return true;
}

void Store::serve(const detail::RunningEvent& running) {
    std::optional<QueueSet::Record> item;
    const auto finds_item = [&](const detail::Waiter& waiter) {
        return waiter.head.operation == Operation::get &&
               (item = find_item(running, waiter.item)).has_value();
    };
    for (auto getter = find_waiter(finds_item); getter && call(running.context(), *getter);
         getter = find_waiter(finds_item)) {
        count_wait(waits_, running.now() - getter->head.since);
        detail::Dispatcher::wake(running, *getter, item->bytes);
        lines_.erase(QueueSet::entries, item->place);
        let_go(*getter);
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
