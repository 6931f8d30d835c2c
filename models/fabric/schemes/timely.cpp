// TIMELY (Mittal et al., SIGCOMM 2015, Algorithm 1). It takes one sample in each round trip.

#include "models/fabric/schemes/schemes.hpp"

namespace lazywarp::fabric {
namespace {

struct Timely {
    /// After so many raises in a row, the steps are large.
    static constexpr int raises_before_large_steps = 5;

    double gain;
    double cut_factor;
    Time low_rtt;
    Time high_rtt;
    /// The unit in which a change of the round trip is measured.
    Time least_rtt;
    double step;
    double large_step;

    RoundTrips round{};
    Time last_rtt = 0;
    Time mean_change = 0;
    int raises = 0;

    void on_ack(Flow& flow, const Ack& ack) {
        if (!round.is_over(flow)) return;
        if (round.has_begun()) steer(flow, ack.rtt);
        round.begin_next(flow);
        last_rtt = ack.rtt;
    }

    void steer(Flow& flow, Time rtt) {
        mean_change = (1 - gain) * mean_change + gain * (rtt - last_rtt);
        const double gradient = mean_change / least_rtt;
        if (rtt < low_rtt || (rtt <= high_rtt && gradient <= 0)) {
            flow.rate += raises < raises_before_large_steps ? step : large_step;
            raises = std::min(raises + 1, raises_before_large_steps);
            return;
        }
        const double excess = rtt > high_rtt ? 1 - high_rtt / rtt : gradient;
        flow.rate *= 1 - cut_factor * excess;
        raises = 0;
    }
};

}  // namespace

Control timely(Settings& settings) {
    const Timely state{
        .gain = settings.number("TIMELY_ALPHA", 0.875, "TIMELY: the weight of the latest change", 0, 1),
        .cut_factor = settings.number("TIMELY_BETA", 0.8, "TIMELY: how hard it cuts", 0, 1),
        .low_rtt =
            settings.duration("TIMELY_T_LOW", 50'000, "TIMELY: the round trip below which it always raises"),
        .high_rtt = settings.duration("TIMELY_T_HIGH", 500'000, "TIMELY: that above which it always cuts"),
        .least_rtt = settings.duration("TIMELY_MIN_RTT", 20'000, "TIMELY: the unit of its gradient"),
        .step = rate_step(settings, settings.host_rate() / 1000),
        .large_step = large_rate_step(settings, settings.host_rate() / 200)};
    return Control(state, Feedback::rtt);
}

}  // namespace lazywarp::fabric
