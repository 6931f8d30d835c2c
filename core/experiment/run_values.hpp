#pragma once

#include <lazywarp/summary.hpp>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "core/results/result_kind.hpp"

namespace lazywarp::detail {

/// The results of each run at one point. A map would take ten times the 8 bytes of a value, so each name is
/// kept once, and a run shares its list of names with the one before.
class RunValues {
public:
    void add(const std::map<std::string, double>& results, const ResultKinds& kinds);
    /// Gives `run` the `results` and the `empty` of the run that was added as number `index`.
    void fill(std::size_t index, Replication& run) const;

private:
    using Names = std::vector<const std::string*>;

    /// One run. Its three lists are in the same order.
    struct Row {
        std::shared_ptr<const Names> names;
        std::vector<double> values;
        std::vector<bool> is_empty;
    };

    /// Returns the last row's list of names if it fits these results, and else a new one.
    std::shared_ptr<const Names> names_of(const std::map<std::string, double>& results);

    /// The names that the rows point to. They lie behind a pointer, so that the rows of a copy still point
    /// into it.
    std::shared_ptr<std::set<std::string>> known_ = std::make_shared<std::set<std::string>>();
    std::vector<Row> rows_;
};

}  // namespace lazywarp::detail
