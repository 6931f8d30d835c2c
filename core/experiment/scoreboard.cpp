#include "core/experiment/scoreboard.hpp"

namespace lazywarp::detail {

std::optional<RunNumber> Scoreboard::deal() {
    for (; first_to_deal_ < points_needed(); ++first_to_deal_) {
        Point& point = points_[first_to_deal_];
        // Runs from a checkpoint are known without having been dealt.
        point.next_to_deal = std::max<std::uint64_t>(point.next_to_deal, point.replications.size());
        while (point.early.contains(point.next_to_deal)) ++point.next_to_deal;
        // No run after one that has failed will count.
        const bool follows_failure = std::ranges::any_of(point.early, [&](const auto& entry) {
            return entry.first < point.next_to_deal && !entry.second.error.empty();
        });
        if (point.is_settled || follows_failure || point.next_to_deal >= design_.replications) continue;
        const RunNumber number{first_to_deal_, point.next_to_deal};
        ++point.next_to_deal;
        return number;
    }
    return std::nullopt;
}

std::uint64_t Scoreboard::runs_to_deal() const {
    std::uint64_t runs = 0;
    for (std::size_t index = first_to_deal_; index < points_needed(); ++index) {
        const Point& point = points_[index];
        if (point.is_settled) continue;
        const std::uint64_t next = std::max<std::uint64_t>(point.next_to_deal, point.replications.size());
        const auto known =
            static_cast<std::uint64_t>(std::distance(point.early.lower_bound(next), point.early.end()));
        runs += design_.replications - next - known;
    }
    return runs;
}

void Scoreboard::add(const RunNumber& number, RunRecord run) {
    Point& point = points_.at(number.point);
    const bool is_counted = number.replication < point.replications.size();
    if (point.is_settled || is_counted || number.replication >= design_.replications) return;
    point.early.emplace(number.replication, std::move(run));
    while (!point.is_settled && point.early.contains(point.replications.size())) {
        auto in_turn = point.early.extract(point.replications.size());
        count(number.point, std::move(in_turn.mapped()));
    }
    if (!point.is_settled) return;
    point.early.clear();
    runs_spared_ += design_.replications - point.replications.size();
    if (point.failed) first_failed_ = std::min<std::size_t>(first_failed_, number.point);
    while (first_unsettled_ < points_.size() && points_[first_unsettled_].is_settled) ++first_unsettled_;
}

std::vector<RunValues> Scoreboard::take_values() {
    std::vector<RunValues> values;
    for (Point& point : std::span(points_).first(points_needed())) {
        if (point.first) values.push_back(std::move(point.values));
    }
    return values;
}

bool Scoreboard::is_precise(const Point& point, const Design::Precision& wanted) const {
    const Estimate estimate = point.estimates.of(wanted.result);
    return estimate.count >= std::min(least_for_precision, design_.replications) &&
           estimate.is_within(wanted.share);
}

void Scoreboard::count(std::uint64_t point_index, RunRecord run) {
    Point& point = points_[point_index];
    if (!run.error.empty()) {
        point.failed = std::move(run);
        point.is_settled = true;
        return;
    }
    ++runs_counted_;
    if (!run.records.empty()) keep_records_(point_index, run.replication.seed, run.records);
    point.observations.add(run.observations);
    const ResultKinds kinds = std::move(run.kinds).value_or(ResultKinds{});
    point.estimates.add(run.replication.results, kinds);
    point.values.add(run.replication.results, kinds);
    point.counters.merge(run.counters);
    if (run.has_printed) point.has_printed = true;

    // The point has taken what it needs of the large parts, and keeps only the rest.
    run.records = {};
    run.observations = {};
    run.replication.results.clear();
    run.kinds.reset();
    if (!point.first) point.first = run;
    if (!run.notes.empty()) {
        if (!point.first_with_notes) point.first_with_notes = run;
        ++point.runs_with_notes;
    }
    point.replications.push_back(std::move(run.replication));

    const auto is_met = [&](const Design::Precision& wanted) { return is_precise(point, wanted); };
    const bool meets_all = !design_.precisions.empty() && std::ranges::all_of(design_.precisions, is_met);
    point.is_settled = meets_all || point.replications.size() == design_.replications;
}

}  // namespace lazywarp::detail
