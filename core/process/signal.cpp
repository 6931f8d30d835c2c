#include <lazywarp/signal.hpp>

#include "core/process/claims.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp {

void Signal::notify(Context& context) {
    const detail::RunningEvent running(context);
    ++notifications_;
    while (waiting() > 0) {
        const detail::Waiter waiter = first_waiter();
        if (waiter.head.is_proxy) {
            // A notification is not used up, so the others need not wait for the answer.
            detail::make_offer(running, waiter, detail::ProxyFate::erased);
        } else {
            call(context, waiter);
            count_wait(waits_, context.now() - waiter.head.since);
            detail::Dispatcher::wake(running, waiter);
        }
        dismiss(waiter.place);
    }
}

bool Signal::try_wait(const detail::RunningEvent& running, const detail::Want& want) {
    if (!want.takes_offer()) return false;
    count_wait(waits_, want.waited(running.now()));
    return true;
}

void Signal::reset_statistics(Time /*now*/) {
    notifications_ = 0;
    reset_waits(waits_);
}

void Signal::finish(Report& report, const std::string& prefix) const {
    report.sum(prefix + "notifications", static_cast<double>(notifications_));
    report.mean(prefix + "mean_signal_wait", waits_);
    report_quantiles(report, prefix + "signal_wait", waits_);
}

}  // namespace lazywarp
