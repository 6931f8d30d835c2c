// DCTCP (Alizadeh et al., SIGCOMM 2010), for a sender that paces: it steers the rate, and the window follows.

#include "models/fabric/schemes/schemes.hpp"

namespace lazywarp::fabric {
namespace {

struct Dctcp {
    double gain;
    double step;

    /// The estimated share of marked packets.
    double alpha = 1;
    RoundTrips round{};
    double packets_in_round = 0;
    double marks_in_round = 0;
    /// After a cut, the rate stays until a packet beyond this byte is acknowledged.
    std::uint64_t held_until = 0;

    void on_ack(Flow& flow, const Ack& ack) {
        if (ack.is_marked) marks_in_round += 1;
        const bool ends_round = round.is_over(flow);
        if (ends_round) end_round(flow);
        if (flow.acknowledged <= held_until) return;
        if (ack.is_marked) {
            flow.rate *= 1 - alpha / 2;
            held_until = flow.sent;
        } else if (ends_round) {
            flow.rate += step;
        }
    }

    void end_round(const Flow& flow) {
        if (round.has_begun()) {
            alpha = (1 - gain) * alpha + gain * std::min(1.0, marks_in_round / packets_in_round);
            marks_in_round = 0;
        }
        round.begin_next(flow);
        const std::uint64_t unacknowledged_packets = (flow.sent - flow.acknowledged) / flow.payload;
        packets_in_round = static_cast<double>(unacknowledged_packets + 1);
    }
};

}  // namespace

Control dctcp(Settings& settings) {
    // One packet of 1,000 bytes more in each round trip of 13 microseconds.
    constexpr double usual_step = 0.615;
    Control control(
        Dctcp{.gain = alpha_gain(settings, 1.0 / 16),
              .step = settings.rate("DCTCP_RATE_AI", usual_step, "DCTCP: the step in each round trip")});
    control.has_window = true;
    control.marking = {300'000, 300'000, 1};
    return control;
}

}  // namespace lazywarp::fabric
