#include "core/experiment/run_values.hpp"

#include <algorithm>

namespace lazywarp::detail {

std::shared_ptr<const RunValues::Names> RunValues::names_of(const std::map<std::string, double>& results) {
    if (!rows_.empty()) {
        const Names& last = *rows_.back().names;
        const auto is_named = [](const std::string* name, const auto& result) {
            return *name == result.first;
        };
        if (std::equal(last.begin(), last.end(), results.begin(), results.end(), is_named)) {
            return rows_.back().names;
        }
    }
    Names names;
    names.reserve(results.size());
    for (const auto& [name, value] : results) {
        const std::string& kept = *known_->insert(name).first;
        names.push_back(&kept);
    }
    return std::make_shared<const Names>(std::move(names));
}

void RunValues::add(const std::map<std::string, double>& results, const ResultKinds& kinds) {
    Row row{names_of(results), {}, {}};
    row.values.reserve(results.size());
    for (const auto& [name, value] : results) row.values.push_back(value);
    row.is_empty.reserve(kinds.size());
    for (const ResultKind kind : kinds) row.is_empty.push_back(kind == ResultKind::empty);
    rows_.push_back(std::move(row));
}

void RunValues::fill(std::size_t index, Replication& run) const {
    const Row& row = rows_.at(index);
    for (std::size_t column = 0; column < row.values.size(); ++column) {
        const std::string& name = *(*row.names)[column];
        run.results.emplace_hint(run.results.end(), name, row.values[column]);
        if (row.is_empty[column]) run.empty.push_back(name);
    }
}

}  // namespace lazywarp::detail
