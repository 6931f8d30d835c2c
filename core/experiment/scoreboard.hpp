#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/experiment/estimates.hpp"
#include "core/experiment/run_record.hpp"
#include "core/experiment/run_values.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Knows, on rank 0, which runs an experiment still needs, and what those so far add up to.
///
/// Runs end in any order, but each point counts them in the order of their seeds. So its answer, and the run
/// at which it stops, do not depend on the ranks. What was run beyond that is dropped. For the same reason, a
/// run that fails ends the experiment at its point: earlier points are completed, and later ones dropped.
class Scoreboard {
public:
    /// With --precision, no point stops after fewer runs than this, as a few may agree by chance.
    static constexpr std::uint64_t least_for_precision = 10;

    /// One point of the sweeps, with the runs that have been counted for it.
    struct Point {
        /// These have only their seeds and digests. Their results are in `values`.
        std::vector<Replication> replications;
        RunValues values;
        Estimates estimates;
        Observations observations;
        Counters counters;
        /// The first run, and the first that has notes, without their results.
        std::optional<RunRecord> first;
        std::optional<RunRecord> first_with_notes;
        /// The run that has failed, if one has.
        std::optional<RunRecord> failed;
        std::uint64_t runs_with_notes = 0;
        /// Whether the model has printed anything in a run.
        bool has_printed = false;
        /// Whether it needs no more runs: it has all, is precise enough, or has one that failed.
        bool is_settled = false;

        /// All replications before this one have been dealt, or are known.
        std::uint64_t next_to_deal = 0;
        /// The runs that have ended before their turn to be counted, by their replication.
        std::map<std::uint64_t, RunRecord> early;
    };

    /// Gets the records of each run, when it is counted.
    using RecordSink = std::function<void(std::uint64_t point, std::uint64_t seed, ByteView records)>;

    Scoreboard(const Design& design, std::size_t points, RecordSink keep_records)
        : design_(design), points_(points), keep_records_(std::move(keep_records)) {}

    /// Whether enough runs count for that result, and its interval is narrow enough.
    bool is_precise(const Point& point, const Design::Precision& wanted) const;

    /// Returns the next run that is neither dealt nor known, and may be needed.
    std::optional<RunNumber> deal();
    /// Takes a run that has ended, or that a checkpoint has stored.
    void add(const RunNumber& number, RunRecord run);

    bool is_done() const { return first_unsettled_ >= points_needed(); }
    /// The points up to and including the first whose run has failed.
    std::span<const Point> points() const { return std::span(points_).first(points_needed()); }
    /// At the end of the experiment, moves out the values of each point that has a run.
    std::vector<RunValues> take_values();
    std::uint64_t runs_counted() const { return runs_counted_; }
    /// The most runs that can count in the end. It falls when a point settles early.
    std::uint64_t runs_in_all() const { return points_.size() * design_.replications - runs_spared_; }
    /// The most runs that `deal` can still return.
    std::uint64_t runs_to_deal() const;

private:
    std::size_t points_needed() const { return std::min(first_failed_ + 1, points_.size()); }
    /// Adds the run whose turn it is to its point, and decides whether that settles the point.
    void count(std::uint64_t point_index, RunRecord run);

    const Design& design_;
    std::vector<Point> points_;
    RecordSink keep_records_;
    // These three are indices into `points_`, and equal its size if there is no such point.
    std::size_t first_unsettled_ = 0;
    std::size_t first_to_deal_ = 0;
    std::size_t first_failed_ = points_.size();
    std::uint64_t runs_counted_ = 0;
    /// The runs that settled points have not needed.
    std::uint64_t runs_spared_ = 0;
};

}  // namespace lazywarp::detail
