#pragma once

#include <array>
#include <cstdint>
#include <lazywarp/histogram.hpp>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/format/table.hpp"

namespace lazywarp::detail {

/// The series and histograms of a run, or those of several runs merged. Traces show them, and the notes on
/// bias are drawn from the series.
///
/// The checkpoint of an experiment stores them for each run (checkpoint_file.hpp explains the notation):
///
///     sized   the `times`, each an f64
///     u64     the number of series; for each, a text name and its sized points, each an f64 sum and u64 runs
///     u64     the number of histograms; for each, a text name and what `put_buckets` writes
struct Observations {
    /// The value of a series in one period of time, as a sum over the runs that have one.
    struct Point {
        double sum = 0;
        std::uint64_t runs = 0;

        double mean() const { return sum / static_cast<double>(runs); }
    };

    /// The edges of the periods: point i of a series covers the time from `times[i]` to `times[i + 1]`.
    std::vector<Time> times;
    std::map<std::string, std::vector<Point>> series;
    std::map<std::string, Buckets, std::less<>> histograms;

    /// Merges in another run. Its periods must be these, though it may have more or fewer of them.
    void add(const Observations& other);
    void encode(Bytes& out) const;
    static Observations decode(ByteReader& in);

    /// The rows for /series and for /histograms. In an experiment they have one more column, with the number
    /// of their `point` in the sweep.
    std::array<TableBlock, 2> tables(std::optional<std::uint64_t> point = std::nullopt) const;
};

}  // namespace lazywarp::detail
