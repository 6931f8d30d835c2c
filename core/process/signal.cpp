#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/signal.hpp>

namespace lazywarp {

void Signal::notify(Context& context) {
    ++notifications_;
    while (waiting() > 0) {
        const detail::Waiter waiter = call_first(context);
        waits_.add(context.now() - waiter.head.since);
        detail::ProcessRunner::wake(context, waiter, false);
        dismiss(waiter);
    }
}

void Signal::finish(Report& report, const std::string& prefix) const {
    report.sum(prefix + "notifications", static_cast<double>(notifications_));
    report.mean(prefix + "mean_signal_wait", waits_);
}

}  // namespace lazywarp
