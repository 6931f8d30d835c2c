// A facility's statistics. Its areas are summed only up to its last change, so each function here adds the
// time since then.

#include <lazywarp/facility.hpp>

namespace lazywarp {
namespace {

/// An amount for each unit of time, or 0 if no time has passed.
double per_unit_of_time(double amount, Time since, Time now) {
    return now > since ? amount / (now - since) : 0;
}

}  // namespace

double Facility::mean_busy(Time now) const {
    const double area = state_.busy_area + (now - state_.changed) * state_.held;
    return per_unit_of_time(area, state_.since, now);
}

double Facility::server_time(Time now) const {
    if (!has_rules()) return (now - state_.since) * state_.servers;
    return booked_.rules.server_area + (now - state_.changed) * servers_there();
}

double Facility::utilization(Time now) const {
    if (!has_rules()) return mean_busy(now) / state_.servers;
    const double available = server_time(now);
    return available > 0 ? mean_busy(now) * (now - state_.since) / available : 0;
}

double Facility::throughput(Time now) const {
    return per_unit_of_time(static_cast<double>(state_.ended), state_.since, now);
}

double Facility::mean_number(Time now) const {
    const double area =
        state_.number_area + (now - state_.changed) * static_cast<double>(state_.held + waiting());
    return per_unit_of_time(area, state_.since, now);
}

void Facility::reset_statistics(Time now) {
    state_.busy_area = 0;
    state_.number_area = 0;
    state_.ended = 0;
    state_.since = now;
    state_.changed = now;
    reset_waits(state_.waits);
    state_.timeouts = 0;
    if (!has_rules()) return;
    booked_.rules.refusals = 0;
    booked_.rules.preemptions = 0;
    booked_.rules.server_area = 0;
}

void Facility::finish(Report& report, const std::string& prefix) const {
    report_mean_over_time(report, prefix + "utilization", utilization(report.now()));
    report.sum(prefix + "throughput", throughput(report.now()));
    report.mean(prefix + "mean_wait", waits());
    report_mean_over_time(report, prefix + "mean_number", mean_number(report.now()));
    if (has_details()) report_details(report, prefix);
}

void Facility::report_details(Report& report, const std::string& prefix) const {
    report.sum(prefix + "lost",
               per_unit_of_time(static_cast<double>(refusals()), state_.since, report.now()));
    report.sum(prefix + "abandoned",
               per_unit_of_time(static_cast<double>(timeouts()), state_.since, report.now()));
    report_quantiles(report, prefix + "wait", waits());
}

}  // namespace lazywarp
