#pragma once

#include <lazywarp/random.hpp>

#include "models/fabric/network/routes.hpp"
#include "models/fabric/network/workload.hpp"

namespace lazywarp::fabric {

inline constexpr std::size_t priorities = 8;
/// 10,000 s. Later than this, a time in nanoseconds is no longer exact to a fraction of the shortest packet.
inline constexpr Time latest_start = 1e13;

/// A flow that is to start.
struct FlowOrder {
    NodeId source = 0;
    NodeId destination = 0;
    std::uint64_t bytes = 0;
    Time start = 0;
    /// The port number at the destination.
    std::uint16_t service = 100;
    std::uint8_t priority = 3;
};

/// Sizes of flows, spread evenly between the points of a cumulative distribution.
class SizeDistribution {
public:
    struct Point {
        double bytes;
        /// Of the flows that are no larger. It never falls, and ends at 1.
        double share;
    };

    explicit SizeDistribution(std::vector<Point> points) : points_(std::move(points)) {}

    double mean() const;
    std::uint64_t draw(Random& random) const;

private:
    std::vector<Point> points_;
};

/// The flows of a run: a list of them, a Poisson process at each host, or the messages of a workload.
class Traffic {
public:
    /// How far one host has got with its flows.
    struct Cursor {
        std::uint64_t taken = 0;
        Time last_start = 0;
        /// A stream of its own, so that every scheme meets the same flows.
        Random random;
    };

    /// `epoch` is the time from which the settings count, as for LINK_DOWN.
    Traffic(std::vector<FlowOrder> flows, Time epoch);
    /// Each host offers the share `load` of its slowest link's rate, to hosts that it draws at random.
    Traffic(SizeDistribution sizes, double load, Time duration);
    explicit Traffic(Workload workload) : workload_(std::move(workload)) {}

    static Traffic incast(const Topology& topology, std::uint64_t bytes);
    /// No host sends to itself.
    static Traffic permutation(const Topology& topology, std::uint64_t bytes, std::uint64_t seed);

    static Cursor cursor_for(NodeId host, std::uint64_t seed);
    /// A host's flows come in the order of their starts.
    std::optional<FlowOrder> next(const Topology& topology, NodeId host, Cursor& cursor) const;
    /// All of them, if they are listed.
    std::span<const FlowOrder> listed_for(NodeId host) const;

    /// Null if there is none. The hosts work out its flows as they go, so `next` gives none of them.
    const Workload* workload() const { return workload_ ? &*workload_ : nullptr; }

    Time epoch() const { return epoch_; }
    /// If they are drawn, this is the mean.
    double total_bytes(const Topology& topology) const;

private:
    double offered_rate(const Topology& topology, NodeId host) const;

    /// By source, and then by start.
    std::vector<FlowOrder> flows_;
    Time epoch_ = 0;
    std::optional<SizeDistribution> sizes_;
    double mean_bytes_ = 0;
    double load_ = 0;
    Time duration_ = 0;
    std::optional<Workload> workload_;
};

Traffic read_flows(const InputFile& file, const Topology& topology, const Routes& routes);
SizeDistribution read_sizes(const InputFile& file);

}  // namespace lazywarp::fabric
