#pragma once

#include <lazywarp/histogram.hpp>
#include <map>
#include <optional>

#include "core/format/table.hpp"

namespace lazywarp::detail {

/// What is known of a run beside its results, or the same of several runs together.
struct Observations {
    /// Of a series, over one stretch of time. Runs add up.
    struct Point {
        double sum = 0;
        std::uint64_t runs = 0;

        double mean() const { return sum / static_cast<double>(runs); }
    };

    /// The edges of the stretches.
    std::vector<Time> times;
    std::map<std::string, std::vector<Point>> series;
    std::map<std::string, Buckets, std::less<>> histograms;

    void add(const Observations& other);
    void encode(Bytes& out) const;
    static Observations decode(ByteReader& in);

    /// Rows for /series and /histograms. Those of an experiment have its `point` too.
    std::array<TableBlock, 2> tables(std::optional<std::uint64_t> point = std::nullopt) const;
};

}  // namespace lazywarp::detail
