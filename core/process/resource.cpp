#include <lazywarp/detail/resource.hpp>

#include "core/process/claims.hpp"

namespace lazywarp::detail {

void Waiter::join(QueueSet& lines, QueueSet::Queue queue) const {
    Head sized = head;
    sized.process_bytes = static_cast<std::uint32_t>(process.size());
    std::byte* to = lines.insert(queue, place, sizeof sized + process.size() + item.size());
    for (const ByteView part : {bytes_of(sized), process, item}) to = std::copy(part.begin(), part.end(), to);
}

bool Resource::call(Context& context, const Waiter& waiter) {
    if (waiter.head.is_proxy) {
        lines_.insert(QueueSet::offers, waiter.place);
        make_offer(RunningEvent(context), waiter, Offered::in_line);
        return false;
    }
    RunningEvent(context).retract(waiter.head.timeout);
    return true;
}

// Waits of 0 are not in the histogram, as the tally tells their number. One count there shows that it is
// kept.
void Resource::keep_details() {
    if (!has_details()) lines_.count_waits(0, 1);
}

void Resource::count_in_detail(Time waited) {
    if (has_details() && !warm_up.is_on) lines_.count_waits(Buckets::of(waited), 1);
}

void Resource::reset_waits(Tally& waits) {
    waits = {};
    if (!has_details()) return;
    lines_.clear_waits();
    keep_details();
}

void Resource::report_mean_over_time(Report& report, const std::string& name, double value) {
    report.mean_over_time(name, value);
}

void Resource::report_quantiles(Report& report, const std::string& name, const Tally& waits) const {
    if (!has_details()) return;
    Buckets all = *lines_.waits();
    all.add(0, static_cast<std::int64_t>(waits.count() - all.count()));
    report.quantiles(name, all);
}

void adopt(QueueSet& lines, const FormerWaiters& waiters, Operation operation) {
    for (const auto& [place, old] : waiters) {
        Waiter waiter{{place.first, place.second},
                      old.head,
                      std::as_bytes(std::span(old.process)),
                      std::as_bytes(std::span(old.item))};
        waiter.head.operation = old.item.empty() ? operation : Operation::put;
        waiter.join(lines);
    }
}

}  // namespace lazywarp::detail
