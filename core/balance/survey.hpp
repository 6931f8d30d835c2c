#pragma once

#include "core/kernel/sampler.hpp"

namespace lazywarp::detail {

/// A sample of the events that all ranks have run in one stretch of virtual time, with what they cost.
struct Survey {
    /// How a rank has spent the stretch.
    struct Spell {
        double seconds = 0;
        double idle_seconds = 0;
        double seconds_without_core = 0;
    };
    /// Those of one rank, in the order in which they ran. Their seconds include the engine's.
    struct Part {
        /// The events that each stands for.
        float stride = 1;
        std::vector<Sampler::Sample> samples;
    };

    /// Ranks begin their lists up to a lookahead apart, and in the middle of a window that they run object by
    /// object. So a survey should span this many lookaheads, and then leaves the first out.
    static constexpr double least_lookaheads = 4;

    /// Collective: takes the samplers' lists, without the events after `span`. Only rank 0 gets them.
    static Survey gather(comm::Transport& transport, Sampler& sampler, const Spell& spell, Time span,
                         Time lookahead);

    std::size_t size() const;

    /// Of virtual time.
    double span = 0;
    std::vector<Part> parts;
    /// For each rank, the share of the time in which it can have a core.
    std::vector<double> speeds;
    /// What the engine adds to an event.
    double engine_seconds = 0;
};

}  // namespace lazywarp::detail
