#include "core/experiment/scoreboard.hpp"

namespace lazywarp::detail {

std::optional<RunNumber> Scoreboard::deal() {
    for (; dealing_ < count(); ++dealing_) {
        Point& point = points_[dealing_];
        point.next = std::max<std::uint64_t>(point.next, point.replications.size());
        while (point.early.contains(point.next)) ++point.next;
        const bool has_failure = std::any_of(point.early.begin(), point.early.end(), [&](const auto& entry) {
            return entry.first < point.next && !entry.second.error.empty();
        });
        if (!point.is_settled && !has_failure && point.next < design_.replications)
            return RunNumber{dealing_, point.next++};
    }
    return std::nullopt;
}

std::uint64_t Scoreboard::runs_to_deal() const {
    std::uint64_t runs = 0;
    for (const Point& point : points().subspan(std::min(dealing_, count()))) {
        const std::uint64_t next = std::max<std::uint64_t>(point.next, point.replications.size());
        const auto known =
            static_cast<std::uint64_t>(std::distance(point.early.lower_bound(next), point.early.end()));
        if (!point.is_settled) runs += design_.replications - next - known;
    }
    return runs;
}

void Scoreboard::add(const RunNumber& number, RunRecord run) {
    Point& point = points_.at(number.point);
    if (point.is_settled || number.replication < point.replications.size() ||
        number.replication >= design_.replications)
        return;
    point.early.emplace(number.replication, std::move(run));
    while (!point.is_settled && point.early.contains(point.replications.size()))
        take_in_turn(point, std::move(point.early.extract(point.replications.size()).mapped()));
    if (!point.is_settled) return;
    point.early.clear();
    spared_ += design_.replications - point.replications.size();
    if (point.failed) first_failed_ = std::min<std::size_t>(first_failed_, number.point);
    while (open_ < points_.size() && points_[open_].is_settled) ++open_;
}

std::vector<RunValues> Scoreboard::take_values() {
    std::vector<RunValues> values;
    for (Point& point : std::span(points_).first(count())) {
        if (point.first) values.push_back(std::move(point.values));
    }
    return values;
}

bool Scoreboard::is_precise(const Point& point, const Design::Precision& wanted) const {
    const Estimate estimate = point.estimates.of(wanted.result);
    return estimate.count >= std::min(least_for_precision, design_.replications) &&
           estimate.is_within(wanted.share);
}

void Scoreboard::take_in_turn(Point& point, RunRecord run) {
    if (!run.error.empty()) {
        point.failed = std::move(run);
        point.is_settled = true;
        return;
    }
    ++counted_;
    if (const Bytes records = std::exchange(run.records, {}); !records.empty())
        keep_records_(static_cast<std::uint64_t>(&point - points_.data()), run.replication.seed, records);
    point.observations.add(std::exchange(run.observations, {}));
    const auto results = std::exchange(run.replication.results, {});
    const ResultKinds kinds = std::exchange(run.kinds, {}).value_or(ResultKinds{});
    point.estimates.add(results, kinds);
    point.values.add(results, kinds);
    point.counters.merge(run.counters);
    point.has_printed = point.has_printed || run.has_printed;
    if (!point.first) point.first = run;
    if (!run.notes.empty() && point.runs_with_notes++ == 0) point.noted = run;
    point.replications.push_back(std::move(run.replication));

    const auto is_met = [&](const Design::Precision& wanted) { return is_precise(point, wanted); };
    const bool meets_all = !design_.precisions.empty() &&
                           std::all_of(design_.precisions.begin(), design_.precisions.end(), is_met);
    point.is_settled = meets_all || point.replications.size() == design_.replications;
}

}  // namespace lazywarp::detail
