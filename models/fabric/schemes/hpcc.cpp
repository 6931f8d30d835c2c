// HPCC (Li et al., SIGCOMM 2019, Algorithm 1). It steers the rate, and the window follows.

#include <cmath>

#include "models/fabric/network/packet.hpp"
#include "models/fabric/schemes/schemes.hpp"

namespace lazywarp::fabric {
namespace {

struct HpccConstants {
    double target_use;
    double step;
    /// After so many rounds of steps alone, the rate is scaled to the use even below the target.
    double most_step_rounds;
    bool reacts_to_each_ack;
    bool has_rate_for_each_hop;
    bool skips_empty_queues;
};

/// A link's use between two packets of a flow: what it has sent, and the queue that has stood, against what
/// it can carry.
struct UseSample {
    double use = 0;
    Time span = 0;
};

UseSample use_between(const Hop& earlier, const Hop& later, const Flow& flow) {
    const Time span = later.time - earlier.time;
    if (later.link != earlier.link || span <= 0) return {};
    const double sending_rate = 8 * (later.sent_bytes - earlier.sent_bytes) / span;
    const double standing_queue = std::min(earlier.queued_bytes, later.queued_bytes);
    return {(sending_rate + standing_queue * flow.line_rate / flow.base_window) / later.rate, span};
}

/// The rate that one bottleneck allows.
struct Allowance {
    double use = 1;
    /// Changed once in each round trip, so that the acknowledgements within one do not compound.
    double reference_rate = 0;
    double step_rounds = 0;

    double update(const UseSample& sample, const Flow& flow, const HpccConstants& constants,
                  bool ends_round) {
        const double weight = std::min(sample.span / flow.base_rtt, 1.0);
        use += weight * (sample.use - use);
        const bool scales = use >= constants.target_use || step_rounds >= constants.most_step_rounds;
        const double kept = scales ? reference_rate * constants.target_use / use : reference_rate;
        const double rate = std::clamp(kept + constants.step, flow.least_rate, flow.line_rate);
        if (ends_round) {
            reference_rate = rate;
            step_rounds = scales ? 0 : step_rounds + 1;
        }
        return rate;
    }
};

template <std::size_t most_hops>
struct Hpcc {
    HpccConstants constants;

    RoundTrips round{};
    std::array<Hop, most_hops> last_hops{};
    /// With one rate for the whole path, only the first is used.
    std::array<Allowance, most_hops> allowances{};

    void start(const Flow& flow) {
        for (Allowance& allowance : allowances) allowance.reference_rate = flow.line_rate;
    }

    void on_ack(Flow& flow, const Ack& ack) {
        const bool ends_round = round.is_over(flow);
        if (!round.has_begun()) {
            std::ranges::copy(ack.hops, last_hops.begin());
        } else if (ends_round || constants.reacts_to_each_ack) {
            steer(flow, ack.hops, ends_round);
        }
        if (ends_round) round.begin_next(flow);
    }

    void steer(Flow& flow, std::span<const Hop> hops, bool ends_round) {
        bool has_sample = false;
        UseSample busiest;
        double least_allowed = flow.line_rate;
        for (std::size_t index = 0; index < hops.size(); ++index) {
            Allowance& own = allowances[index];
            if (constants.skips_empty_queues && !ends_round && hops[index].queued_bytes == 0) {
                least_allowed = std::min(least_allowed, own.reference_rate);
                continue;
            }
            const UseSample sample = use_between(last_hops[index], hops[index], flow);
            last_hops[index] = hops[index];
            has_sample = true;
            if (sample.use > busiest.use) busiest = sample;
            if (constants.has_rate_for_each_hop)
                least_allowed = std::min(least_allowed, own.update(sample, flow, constants, ends_round));
        }
        if (!has_sample) return;
        flow.rate = constants.has_rate_for_each_hop
                        ? least_allowed
                        : allowances[0].update(busiest, flow, constants, ends_round);
    }
};

}  // namespace

Control hpcc(Settings& settings) {
    const HpccConstants constants{
        .target_use = settings.number("U_TARGET", 0.95, "HPCC: the use of a link that it aims at", 0.01, 100),
        .step = rate_step(settings, settings.host_rate() / 2500),
        .most_step_rounds =
            settings.number("MI_THRESH", 0, "HPCC: rounds of steps before it scales up", 0, 1e6),
        .reacts_to_each_ack =
            settings.flag("FAST_REACT", true, "HPCC: whether each ACK steers, or one in a round"),
        .has_rate_for_each_hop =
            settings.flag("MULTI_RATE", false, "HPCC: whether it keeps a rate for each hop"),
        .skips_empty_queues = settings.flag("SAMPLE_FEEDBACK", false,
                                            "HPCC: whether an empty queue counts only once in a round")};
    Control control = fits_usual_packet(settings.most_hops()) ? Control(Hpcc<usual_hops>{constants})
                                                              : Control(Hpcc<most_telemetry_hops>{constants});
    control.feedback = Feedback::telemetry;
    control.has_window = true;
    return control;
}

}  // namespace lazywarp::fabric
