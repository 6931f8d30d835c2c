#include <algorithm>
#include <lazywarp/detail/resource.hpp>

#include "core/process/claims.hpp"

namespace lazywarp::detail {

void Waiter::insert_into(QueueSet& queues, QueueSet::Queue queue) const {
    Head sized = head;
    sized.process_bytes = static_cast<std::uint32_t>(process.size());
    std::byte* to = queues.insert(queue, place, sizeof sized + process.size() + item.size());
    for (const ByteView part : {bytes_of(sized), process, item}) to = std::copy(part.begin(), part.end(), to);
}

bool Resource::call(Context& context, const Waiter& waiter) {
    if (waiter.head.is_proxy) {
        queues_.insert(bag::offers, waiter.place);
        make_offer(RunningEvent(context), waiter, ProxyFate::stays);
        return false;
    }
    RunningEvent(context).retract(waiter.head.timeout);
    return true;
}

// The histogram is kept if it is not empty, so this puts one count in the bucket of 0. That does no harm:
// waits of 0 are not counted there, and `report_quantiles` works their number out from the tally.
void Resource::keep_details() {
    if (!has_details()) queues_.count_waits(0, 1);
}

void Resource::count_in_detail(Time waited) {
    if (has_details() && !warm_up.is_on) queues_.count_waits(Buckets::of(waited), 1);
}

void Resource::reset_waits(Tally& waits) {
    waits = {};
    if (!has_details()) return;
    queues_.clear_waits();
    keep_details();
}

void Resource::report_mean_over_time(Report& report, const std::string& name, double value) {
    report.mean_over_time(name, value);
}

void Resource::report_quantiles(Report& report, const std::string& name, const Tally& waits) const {
    if (!has_details()) return;
    Buckets all = *queues_.waits();
    const auto uncounted = static_cast<std::int64_t>(waits.count() - all.count());
    all.add(0, uncounted);
    report.quantiles(name, all);
}

void adopt_former_waiters(QueueSet& queues, const FormerWaiters& waiters, Operation operation) {
    for (const auto& [place, old] : waiters) {
        Waiter waiter{.place = {place.first, place.second},
                      .head = old.head,
                      .process = std::as_bytes(std::span(old.process)),
                      .item = std::as_bytes(std::span(old.item))};
        waiter.head.operation = old.item.empty() ? operation : Operation::put;
        waiter.insert_into(queues);
    }
}

}  // namespace lazywarp::detail
