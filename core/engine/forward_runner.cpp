#include "core/engine/forward_runner.hpp"

#include "core/engine/memory_limit.hpp"

namespace lazywarp::detail {
namespace {

/// Objects that keep sending themselves events could hold a window open for ever, and with it all output. So
/// a window is given up once it has run this many events, and this many for each that it began with.
constexpr std::size_t least_allowance = std::size_t{1} << 16;
constexpr std::size_t allowance_for_an_event = 64;

constexpr Clock all_committed{Key::never().time, 0};

}  // namespace

ForwardRunner::ForwardRunner(const EngineSetting& setting, bool may_reorder)
    : kernel_(setting.kernel),
      counters_(setting.counters),
      rank_(setting.transport.rank()),
      memory_limit_(setting.memory_limit),
      calendar_(kernel_.payloads, setting.options.calendar, setting.options.queue),
      // To put the events of a trace back in order would cost more than windows gain.
      rule_(setting, may_reorder && calendar_.has_buckets() && !kernel_.ledger.traces_events()) {
    if (kernel_.objects.should_call_prefetch()) deep_prefetcher_.emplace(kernel_.objects, kernel_.executor);
}

Key ForwardRunner::limit_for(const Key& bound) const {
    const Key limit = std::min(std::max(bound, latest_), start_of(kernel_.ledger.stop()));
    return fault_ ? std::min(limit, fault_->key) : limit;
}

void ForwardRunner::consider_window() {
    const Key start = next();
    const Time end = std::min(start.time + rule_.length(), limit_.time);
    // Shared objects have no lookahead. And a run that lacks memory should end at a cut, from where it may
    // move.
    if (!rule_.pays(end - start.time) || kernel_.shared.is_in_use() || bytes() > memory_limit_ / 2) return;

    const Placement& placement = kernel_.objects.placement();
    const Links& links = kernel_.objects.blueprint().links;
    const auto group_of = [&](ObjectId id) { return placement.local_index(links.first_of_group(id)); };
    window_.open(calendar_, end, placement.local_count(), group_of);
    window_start_ = start;
    window_allowance_ = least_allowance + allowance_for_an_event * window_.size();
    latest_ = start_of(end);
    kernel_.ledger.hold_records_before(latest_);
}

void ForwardRunner::after_batch(std::size_t count, Time start) {
    window_allowance_ = left_of(window_allowance_, count);
    if (window_allowance_ == 0) window_.close(calendar_);
    if (!is_in_window()) kernel_.ledger.release_records(next());
    rule_.count(count, std::min(next().time, limit_.time) - start);
}

// The event has failed, has been retracted, or has had effects, of which one may be a stop.
void ForwardRunner::commit_unusual(const Event& event, Outcome outcome) {
    Bytes& effects = kernel_.executor.effects();
    kernel_.ledger.commit_effects(event, effects);
    effects.clear();
    if (outcome == Outcome::done) kernel_.ledger.commit(event);
    kernel_.payloads.release(event);
    if (outcome == Outcome::failed) {
        fault_ = kernel_.executor.fault();
        // An earlier event may fail too. Those that are left run in the order of their keys.
        window_.close(calendar_);
    }
    limit_ = limit_for(limit_);
}

std::size_t ForwardRunner::bytes() const {
    return calendar_.bytes() + window_bytes() + kernel_.payloads.bytes_in_use() +
           kernel_.objects.lines().bytes;
}

void ForwardRunner::tidy() {
    calendar_.purge_retracted(all_committed, bytes() > memory_limit_);
    counters_.raise(&Summary::peak_memory_bytes, bytes());
    if (bytes() > memory_limit_ && !fault_) fault_ = memory_fault(rank_, bytes(), memory_limit_, next().time);
}

Ending ForwardRunner::ending() {
    calendar_.purge_retracted(all_committed, true);
    return {next(), fault_, is_at_cut()};
}

}  // namespace lazywarp::detail
