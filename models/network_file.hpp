#pragma once

#include <lazywarp/model.hpp>
#include <optional>

namespace lazywarp::models {

struct Distribution {
    enum class Shape : std::uint8_t { exponential, constant, uniform, lognormal };

    Shape shape;
    double first;   // the mean, value or min
    double second;  // the max or sd

    double mean() const { return shape == Shape::uniform ? first / 2 + second / 2 : first; }
    Time draw(Random& random) const;
};

struct StationPlan {
    struct Route {
        ObjectId station;
        /// The probabilities of this route and the earlier ones. What the last leaves of 1 leaves the
        /// network.
        double cumulative;
    };

    struct Breakdowns {
        Distribution up;
        Distribution down;
    };

    std::string name;
    std::uint32_t servers = 1;
    Distribution service{};
    std::optional<Distribution> arrivals;
    std::uint32_t customers = 0;
    std::vector<Route> routes;
    std::optional<std::uint32_t> capacity;
    std::optional<Distribution> patience;
    std::optional<Breakdowns> breakdowns;
};

/// Any mistake is a `UsageError` with the file and line.
std::vector<StationPlan> read_network(const InputFile& file);

}  // namespace lazywarp::models
