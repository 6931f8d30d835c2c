#include "core/engine/forward_runner.hpp"

#include "core/engine/memory_limit.hpp"

namespace lazywarp::detail {
namespace {

/// Objects that keep sending themselves events could hold a window open for ever, and with it all output. So
/// a window is given up once it has run this many events, and this many more for each that it began with.
constexpr std::size_t least_window_allowance = std::size_t{1} << 16;
constexpr std::size_t window_allowance_per_event = 64;

/// Every retraction that a safe event has made is committed, whatever its time.
constexpr Clock all_committed{Key::never().time, 0};

/// Windows need a calendar with buckets. And to put the events of a trace back in order would cost more than
/// windows gain.
EventOrder possible_order(EventOrder wanted, const LazyCalendar& calendar, const Ledger& ledger) {
    return calendar.has_buckets() && !ledger.traces_events() ? wanted : EventOrder::by_key;
}

}  // namespace

ForwardRunner::ForwardRunner(const EngineSetting& setting, EventOrder order)
    : kernel_(setting.kernel),
      counters_(setting.counters),
      rank_(setting.transport.rank()),
      memory_limit_(setting.memory_limit),
      calendar_(kernel_.payloads, setting.options.calendar, setting.options.queue),
      rule_(setting, possible_order(order, calendar_, kernel_.ledger)) {
    if (kernel_.objects.should_call_prefetch()) deep_prefetcher_.emplace(kernel_.objects, kernel_.executor);
}

Key ForwardRunner::limit_for(const Key& bound) const {
    const Key limit = std::min(std::max(bound, latest_), start_of(kernel_.ledger.stop()));
    return fault_ ? std::min(limit, fault_->key) : limit;
}

void ForwardRunner::open_window_if_it_pays() {
    const Key start = next();
    const Time end = std::min(start.time + rule_.length(), limit_.time);
    if (!rule_.pays(end - start.time)) return;
    // Through a shared object, one group can affect another with no delay.
    if (kernel_.shared.is_in_use()) return;
    // A run that lacks memory should end at a cut, as only from there can its objects move to other ranks.
    const bool may_soon_lack_memory = bytes() > memory_limit_ / 2;
    if (may_soon_lack_memory) return;

    const Placement& placement = kernel_.objects.placement();
    const Links& links = kernel_.objects.blueprint().links;
    const auto group_of = [&](ObjectId id) { return placement.local_index(links.first_of_group(id)); };
    window_.open(calendar_, end, placement.local_count(), group_of);
    window_start_ = start;
    window_allowance_ = least_window_allowance + window_allowance_per_event * window_.size();
    latest_ = start_of(end);
    kernel_.ledger.hold_records_before(latest_);
}

void ForwardRunner::after_batch(std::size_t count, Time start) {
    window_allowance_ = remaining(window_allowance_, count);
    if (window_allowance_ == 0) window_.close(calendar_);
    if (!is_in_window()) kernel_.ledger.release_records(next());
    const Time reached = std::min(next().time, limit_.time);
    rule_.count(count, reached - start);
}

void ForwardRunner::commit_unusual(const Event& event, Outcome outcome) {
    Bytes& effects = kernel_.executor.effects();
    kernel_.ledger.commit_effects(event, effects);
    effects.clear();
    if (outcome == Outcome::done) kernel_.ledger.commit(event);
    kernel_.payloads.release(event);
    if (outcome == Outcome::failed) {
        fault_ = kernel_.executor.fault();
        // An earlier event of the window may fail too, so those that are left run in the order of their keys.
        window_.close(calendar_);
    }
    // The failure, or a stop among the effects, may end the batch sooner.
    limit_ = limit_for(limit_);
}

std::size_t ForwardRunner::bytes() const {
    return calendar_.bytes() + window_bytes() + kernel_.payloads.bytes_in_use() +
           kernel_.objects.queue_pool().bytes;
}

void ForwardRunner::enforce_memory_limit() {
    const bool is_urgent = bytes() > memory_limit_;
    calendar_.purge_retracted(all_committed, is_urgent);
    counters_.raise(&Summary::peak_memory_bytes, bytes());
    if (bytes() > memory_limit_ && !fault_) fault_ = memory_fault(rank_, bytes(), memory_limit_, next().time);
}

Ending ForwardRunner::end_run() {
    calendar_.purge_retracted(all_committed, /*is_urgent=*/true);
    return {.next = next(), .fault = fault_, .is_at_cut = is_at_cut()};
}

}  // namespace lazywarp::detail
