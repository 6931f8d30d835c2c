#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/signal.hpp>

namespace lazywarp {

void Signal::notify(Context& context) {
    ++notifications_;
    while (!waiters_.empty()) {
        const detail::Waiter waiter = take_first(context);
        waits_.add(context.now() - waiter.since);
        detail::ProcessRunner::wake(context, waiter, false);
    }
}

void Signal::finish(Report& report, const std::string& prefix) const {
    report.sum(prefix + "notifications", static_cast<double>(notifications_));
    report.mean(prefix + "mean_signal_wait", waits_);
}

}  // namespace lazywarp
