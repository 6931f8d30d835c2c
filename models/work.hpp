#pragma once

#include <cstdint>
#include <lazywarp/model.hpp>

namespace lazywarp::models {

/// Computation that stands in for a real model's. It is a calibrated loop, not a wait on the clock,
/// so it takes longer on a rank that shares its core.
class Work {
public:
    /// Declares and reads `--work-ns`.
    explicit Work(Model& model);

    void operator()() const {
        if (steps_ > 0) spin(steps_);
    }

private:
    static void spin(std::uint64_t steps);

    std::uint64_t steps_ = 0;
};

}  // namespace lazywarp::models
