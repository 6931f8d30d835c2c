#pragma once

#include <functional>

#include "core/experiment/estimates.hpp"
#include "core/experiment/run_record.hpp"
#include "core/experiment/run_values.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// On rank 0: which runs an experiment still needs, and what those so far add up to. Runs end in any order,
/// but each point takes them in the order of their seeds, so its answer and its stopping point do not depend
/// on the ranks. What was run beyond that is dropped.
class Scoreboard {
public:
    /// With --precision, no point stops sooner, as a few runs may agree by chance.
    static constexpr std::uint64_t least_for_precision = 10;

    struct Point {
        /// Without their results, which are in `values`.
        std::vector<Replication> replications;
        RunValues values;
        Estimates estimates;
        Observations observations;
        Counters counters;
        /// The first run, the first with notes, and the one that has failed; without their results.
        std::optional<RunRecord> first, noted, failed;
        std::uint64_t runs_with_notes = 0;
        bool has_printed = false;
        bool is_settled = false;

        std::uint64_t next = 0;  // to be dealt
        std::map<std::uint64_t, RunRecord> early;
    };

    /// Gets the records of each run that counts.
    using RecordSink = std::function<void(std::uint64_t point, std::uint64_t seed, ByteView records)>;

    Scoreboard(const Design& design, std::size_t points, RecordSink keep_records)
        : design_(design), points_(points), keep_records_(std::move(keep_records)) {}

    /// Whether enough runs count for that result, and its interval is narrow enough.
    bool is_precise(const Point& point, const Design::Precision& wanted) const;

    /// The next run that is neither dealt nor known, and may be needed.
    std::optional<RunNumber> deal();
    void add(const RunNumber& number, RunRecord run);

    bool is_done() const { return open_ >= count(); }
    /// The points up to the first whose run has failed.
    std::span<const Point> points() const { return std::span(points_).first(count()); }
    /// In the end: moves out the values of each point that has a run.
    std::vector<RunValues> take_values();
    std::uint64_t runs_counted() const { return counted_; }
    /// At most.
    std::uint64_t runs_in_all() const { return points_.size() * design_.replications - spared_; }
    std::uint64_t runs_to_deal() const;

private:
    std::size_t count() const { return std::min(first_failed_ + 1, points_.size()); }
    void take_in_turn(Point& point, RunRecord run);

    const Design& design_;
    std::vector<Point> points_;
    RecordSink keep_records_;
    std::size_t open_ = 0;     // the first point that is not settled
    std::size_t dealing_ = 0;  // the first that may have runs to deal
    std::size_t first_failed_ = points_.size();
    std::uint64_t counted_ = 0;
    std::uint64_t spared_ = 0;
};

}  // namespace lazywarp::detail
