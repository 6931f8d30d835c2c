#include <fmt/format.h>

#include <lazywarp/container.hpp>
#include <lazywarp/error.hpp>

#include "core/process/dispatcher.hpp"

namespace lazywarp {

using detail::Operation;

namespace {

double change_of(Operation direction, detail::ByteView argument) {
    const auto amount = detail::plain_item<double>(argument);
    return direction == Operation::take ? -amount : amount;
}

}  // namespace

Container::Container(double capacity, double amount) : capacity_(capacity) {
    if (!(capacity > 0 && amount >= 0 && amount <= capacity && amount < forever))
        throw Error(fmt::format("a container needs a capacity above 0 and an amount within it, not {} and {}",
                                capacity, amount));
    level_.set(0, amount);
}

bool Container::fits(double change) const {
    return std::abs(change) * (1 - detail::leeway) <= (change < 0 ? amount() : room());
}

void Container::apply(Time now, double change) {
    level_.set(now, std::clamp(amount() + change, 0.0, capacity_));
}

std::optional<detail::Waiter> Container::first_to(Operation direction) const {
    const auto record =
        lines_.from(detail::QueueSet::waiters, {direction == Operation::fill ? fillers / 2 : -fillers, 0});
    if (!record) return std::nullopt;
    const auto waiter = detail::Waiter::of(*record);
    return waiter.head.operation == direction ? std::optional(waiter) : std::nullopt;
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
    if (!(wanted >= 0 && wanted < forever && wanted * (1 - detail::leeway) <= capacity_)) {
        throw Error(fmt::format("it wanted to {} {}, but the container can only ever hold from 0 to {}",
                                takes ? "take" : "fill in", wanted, capacity_));
    }
    const auto first = first_to(want.operation);
    const bool is_behind =
        first && !want.called && first->place.order <= (takes ? 0 : fillers) - want.priority;
    const double change = change_of(want.operation, want.argument);
    if (is_behind || is_offering() || !fits(change)) return false;
    apply(running.now(), change);
    if (takes) count_wait(waits_, want.waited(running.now()));
    serve(running);
    return true;
}

bool Container::serve_first(const detail::RunningEvent& running, Operation direction) {
    const auto waiter = is_offering() ? std::nullopt : first_to(direction);
    if (!waiter || !fits(change_of(direction, waiter->item)) || !call(running.context(), *waiter))
        return false;
    apply(running.now(), change_of(direction, waiter->item));
    if (direction == Operation::take) count_wait(waits_, running.now() - waiter->head.since);
    detail::Dispatcher::wake(running, *waiter);
    dismiss(waiter->place);
    return true;
}

void Container::serve(const detail::RunningEvent& running) {
    while (serve_first(running, Operation::take) || serve_first(running, Operation::fill)) continue;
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
