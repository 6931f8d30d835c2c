// DCQCN (Zhu et al., SIGCOMM 2015), in the form that Mellanox's adapters have: every marked packet is echoed,
// the sender cuts its rate at most once in each interval, and a timer alone raises it.

#include <cmath>

#include "models/fabric/schemes/schemes.hpp"

namespace lazywarp::fabric {
namespace {

/// Unlike std::pow, this gives the same bits with every library.
double power(double base, std::uint64_t exponent) {
    double result = 1;
    for (; exponent > 0; exponent /= 2) {
        if (exponent % 2 == 1) result *= base;
        base *= base;
    }
    return result;
}

struct Dcqcn {
    Time alpha_interval;
    Time cut_interval;
    Time raise_interval;
    double gain;
    double step;
    double large_step;
    /// For so many raises after a cut, the rate only closes in on the target.
    double recovery_raises;
    bool always_lowers_target;

    // The three timers start with the first mark.
    Time first_mark = forever;
    Time next_cut = forever;
    Time next_raise = forever;
    std::uint64_t alpha_updates = 0;
    bool has_mark_for_alpha = false;
    double alpha = 1;
    double target = 0;
    double raises = 0;

    void on_send(Flow& flow, Time now) { run_timers(flow, now); }

    void on_ack(Flow& flow, const Ack& ack) {
        run_timers(flow, ack.now);
        if (!ack.is_marked) return;
        if (first_mark == forever) {
            first_mark = ack.now;
            target = flow.rate;
        } else {
            update_alpha(ack.now);
            has_mark_for_alpha = true;
        }
        if (next_cut == forever)
            next_cut = first_mark + (std::floor((ack.now - first_mark) / cut_interval) + 1) * cut_interval;
    }

    void run_timers(Flow& flow, Time now) {
        while (std::min(next_cut, next_raise) <= now) {
            if (next_cut <= next_raise) {
                cut(flow);
            } else {
                raise(flow);
            }
        }
    }

    void update_alpha(Time now) {
        // An update that falls on the time of a cut comes before it, however that time has been rounded.
        constexpr double rounding = 1e-6;
        const auto due = static_cast<std::uint64_t>((now - first_mark) / alpha_interval + rounding);
        if (due <= alpha_updates) return;
        alpha = (1 - gain) * alpha + (has_mark_for_alpha ? gain : 0);
        alpha *= power(1 - gain, due - alpha_updates - 1);
        alpha_updates = due;
        has_mark_for_alpha = false;
    }

    void cut(Flow& flow) {
        update_alpha(next_cut);
        if (always_lowers_target || raises > 0) target = flow.rate;
        flow.rate = std::max(flow.least_rate, flow.rate * (1 - alpha / 2));
        raises = 0;
        next_raise = next_cut + raise_interval;
        next_cut = forever;
    }

    void raise(Flow& flow) {
        if (raises >= recovery_raises)
            target = std::min(flow.line_rate, target + (raises == recovery_raises ? step : large_step));
        flow.rate = (flow.rate + target) / 2;
        raises += 1;
        next_raise += raise_interval;
    }
};

}  // namespace

Control dcqcn(Settings& settings) {
    return Control(Dcqcn{
        .alpha_interval =
            settings.duration("ALPHA_RESUME_INTERVAL", 1000, "DCQCN: the time between updates of alpha"),
        .cut_interval =
            settings.duration("RATE_DECREASE_INTERVAL", 4000, "DCQCN: the least time between cuts"),
        .raise_interval = settings.duration("RP_TIMER", 300'000, "DCQCN: the time between raises"),
        .gain = alpha_gain(settings, 1.0 / 256),
        .step = rate_step(settings, settings.host_rate() / 5000),
        .large_step = large_rate_step(settings, settings.host_rate() / 500),
        .recovery_raises = std::floor(
            settings.number("FAST_RECOVERY_TIMES", 1,
                            "DCQCN: the raises after a cut that leave the target as it is", 0, 1e6)),
        .always_lowers_target =
            settings.flag("CLAMP_TARGET_RATE", false, "DCQCN: whether cuts in a row all lower the target")});
}

}  // namespace lazywarp::fabric
