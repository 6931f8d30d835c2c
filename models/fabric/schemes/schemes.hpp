#pragma once

#include <lazywarp/fabric.hpp>

// The bundled schemes. Where a paper and the ns-3 RDMA simulator differ, they do what the simulator does.
namespace lazywarp::fabric {

Control dcqcn(Settings& settings);
Control hpcc(Settings& settings);
Control dctcp(Settings& settings);
Control timely(Settings& settings);
Control no_control(Settings& settings);

// Keys that several of them have.

inline double rate_step(Settings& settings, double fallback) {
    return settings.rate("RATE_AI", fallback, "The step by which DCQCN, HPCC and TIMELY raise a rate");
}
inline double large_rate_step(Settings& settings, double fallback) {
    return settings.rate("RATE_HAI", fallback,
                         "The larger step of DCQCN and TIMELY, once congestion is long past");
}
inline double alpha_gain(Settings& settings, double fallback) {
    return settings.number("EWMA_GAIN", fallback,
                           "The weight of the latest marks in DCQCN's and DCTCP's alpha", 0, 1);
}

/// Tells when a round trip has passed: when all that had been sent at the end of the last one is
/// acknowledged.
class RoundTrips {
public:
    bool has_begun() const { return end_ > 0; }
    bool is_over(const Flow& flow) const { return flow.acknowledged > end_; }
    void begin_next(const Flow& flow) { end_ = std::max(end_, flow.sent); }

private:
    std::uint64_t end_ = 0;
};

}  // namespace lazywarp::fabric
