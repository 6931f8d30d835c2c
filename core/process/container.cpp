#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <lazywarp/container.hpp>
#include <lazywarp/error.hpp>

#include "core/process/dispatcher.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp {

using detail::Operation;

namespace {

/// By how much a `take` or a `fill` with this argument changes the amount.
double signed_amount(Operation direction, detail::ByteView argument) {
    const auto amount = detail::plain_item<double>(argument);
    return direction == Operation::take ? -amount : amount;
}

/// The least that is accepted for an amount, to allow for rounding errors.
double least_accepted_for(double amount) { return amount * (1 - detail::leeway); }

}  // namespace

Container::Container(double capacity, double amount) : capacity_(capacity) {
    if (!(capacity > 0 && amount >= 0 && amount <= capacity && amount < forever)) {
        throw Error(fmt::format("a container needs a capacity above 0 and an amount within it, not {} and {}",
                                capacity, amount));
    }
    level_.set(0, amount);
}

bool Container::fits(double change) const {
    const double available = change < 0 ? amount() : room();
    return least_accepted_for(std::abs(change)) <= available;
}

void Container::apply(Time now, double change) {
    level_.set(now, std::clamp(amount() + change, 0.0, capacity_));
}

std::optional<detail::Waiter> Container::first_to(Operation direction) const {
    // The search begins before any order that a waiter of this direction can have.
    const std::int64_t lowest_order = direction == Operation::fill ? filler_order / 2 : -filler_order;
    const auto record = queues_.from(detail::QueueSet::waiters, {lowest_order, 0});
    if (!record) return std::nullopt;
    const auto waiter = detail::Waiter::of(*record);
    if (waiter.head.operation != direction) return std::nullopt;
    return waiter;
}

bool Container::change(Context& context, double amount) {
    if (!std::isfinite(amount)) throw Error(fmt::format("it changed a container by {}", amount));
    if (!fits(amount)) return false;
    apply(context.now(), amount);
    serve(detail::RunningEvent(context));
    return true;
}

bool Container::try_change(const detail::RunningEvent& running, const detail::Want& want) {
    const bool takes = want.operation == Operation::take;
    const auto wanted = detail::plain_item<double>(want.argument);
    if (!(wanted >= 0 && wanted < forever && least_accepted_for(wanted) <= capacity_)) {
        throw Error(fmt::format("it wanted to {} {}, but the container can only ever hold from 0 to {}",
                                takes ? "take" : "fill in", wanted, capacity_));
    }
    // A newcomer may pass only waiters of a lower priority.
    const auto first = first_to(want.operation);
    const bool is_behind = first && !want.takes_offer() && first->place.order <= queue_order_of_want(want);
    const double change = signed_amount(want.operation, want.argument);
    if (is_behind || is_offering() || !fits(change)) return false;
    apply(running.now(), change);
    if (takes) count_wait(waits_, want.waited(running.now()));
    serve(running);
    return true;
}

bool Container::serve_first(const detail::RunningEvent& running, Operation direction) {
    if (is_offering()) return false;
    const auto waiter = first_to(direction);
    if (!waiter) return false;
    const double change = signed_amount(direction, waiter->item);
    if (!fits(change)) return false;
    const bool is_parked = call(running.context(), *waiter);
    if (!is_parked) return false;

    apply(running.now(), change);
    if (direction == Operation::take) count_wait(waits_, running.now() - waiter->head.since);
    detail::Dispatcher::wake(running, *waiter);
    dismiss(waiter->place);
    return true;
}

// Takers come first, and are tried again after each filler.
void Container::serve(const detail::RunningEvent& running) {
    bool has_served = true;
    while (has_served) {
        has_served = serve_first(running, Operation::take);
        if (!has_served) has_served = serve_first(running, Operation::fill);
    }
}

void Container::reset_statistics(Time now) {
    level_.reset(now);
    reset_waits(waits_);
}

void Container::finish(Report& report, const std::string& prefix) const {
    report_mean_over_time(report, prefix + "mean_amount", level_.mean(report.now()));
    report.mean(prefix + "mean_take_wait", waits_);
    report_quantiles(report, prefix + "take_wait", waits_);
}

}  // namespace lazywarp
