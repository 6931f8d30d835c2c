#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <limits>
#include <map>
#include <set>

#include "core/format/trace_layout.hpp"
#include "core/numbers/mix.hpp"
#include "core/tools/table_pair.hpp"
#include "core/tools/tools.hpp"

// `trace diff`. The rows of a table are in no order, and may be too many to sort in memory. So the search
// narrows a range of row values, by passes over both traces. One pass samples the rows in the range, and
// those cut it into parts. The next finds the first part in which the traces differ, which is the new range.
// The search ends when the sample holds all rows in the range.
//
// To compare many rows at once, the hashes of the first trace's are added and those of the second's
// subtracted. This *imbalance* is 0 if both have the same rows, and almost surely not otherwise.
namespace lazywarp::detail {
namespace {

/// The encoded rows from `first` on, and before `end` if there is one. By default that is all of them.
struct RowRange {
    std::string first;
    std::optional<std::string> end;

    bool has(std::string_view row) const { return row >= first && (!end || row < *end); }
};

std::uint64_t hash_of_row(std::string_view row) { return hash_bytes(std::as_bytes(std::span(row))); }

/// The distinct rows of a range that have the smallest hashes. That is a random sample, but one that has all
/// copies of each of its rows.
class RowSample {
public:
    RowSample(const TablePair& tables, const RowRange& range) {
        tables.scan([&](std::string_view row, int sign) {
            if (range.has(row)) add(row, sign);
        });
    }

    /// Whether the traces agree in the whole range, and not only in the sample.
    bool is_balanced() const { return imbalance_ == 0; }
    bool has_all_rows() const { return has_all_rows_; }

    /// Each row in order, with how many more times the first trace has it than the second.
    std::map<std::string, std::int64_t> excess_by_row() const {
        std::map<std::string, std::int64_t> sorted;
        for (const auto& [hash, entry] : by_hash_) sorted.emplace(entry.row, entry.excess);
        return sorted;
    }

private:
    struct Entry {
        std::string row;
        std::int64_t excess = 0;
    };

    /// Each step narrows the range by about this factor, so a larger sample takes more memory but fewer
    /// passes.
    static constexpr std::size_t most_rows = 8192;

    void add(std::string_view row, int sign) {
        const std::uint64_t hash = hash_of_row(row);
        imbalance_ += hash * static_cast<std::uint64_t>(sign);
        if (hash > largest_hash_) return;
        const auto [entry, is_new] = by_hash_.try_emplace(hash);
        if (is_new) entry->second.row = row;
        entry->second.excess += sign;
        if (by_hash_.size() <= most_rows) return;
        by_hash_.erase(std::prev(by_hash_.end()));
        largest_hash_ = by_hash_.rbegin()->first;
        has_all_rows_ = false;
    }

    std::map<std::uint64_t, Entry> by_hash_;
    /// No row with a larger hash can be in the sample any more.
    std::uint64_t largest_hash_ = std::numeric_limits<std::uint64_t>::max();
    bool has_all_rows_ = true;
    std::uint64_t imbalance_ = 0;
};

/// Cuts a range in which the traces differ before each of the sorted `cuts`.
RowRange first_unequal_part(const TablePair& tables, const RowRange& range,
                            const std::vector<std::string>& cuts) {
    std::vector<std::uint64_t> imbalances(cuts.size() + 1);
    tables.scan([&](std::string_view row, int sign) {
        if (!range.has(row)) return;
        const auto part =
            static_cast<std::size_t>(std::upper_bound(cuts.begin(), cuts.end(), row) - cuts.begin());
        imbalances[part] += hash_of_row(row) * static_cast<std::uint64_t>(sign);
    });
    std::size_t part = 0;
    while (part < cuts.size() && imbalances[part] == 0) ++part;
    RowRange unequal = range;
    if (part > 0) unequal.first = cuts[part - 1];
    if (part < cuts.size()) unequal.end = cuts[part];
    return unequal;
}

/// An encoded row that one trace has more often than the other.
struct UnmatchedRow {
    std::string row;
    bool is_in_first;
};

std::optional<UnmatchedRow> first_unmatched_row(const TablePair& tables) {
    RowRange range;
    while (true) {
        const RowSample sample(tables, range);
        if (sample.is_balanced()) return std::nullopt;
        std::vector<std::string> cuts;
        for (const auto& [row, excess] : sample.excess_by_row()) {
            if (sample.has_all_rows() && excess != 0)
                return UnmatchedRow{.row = row, .is_in_first = excess > 0};
            cuts.push_back(row);
        }
        range = first_unequal_part(tables, range, cuts);
    }
}

std::optional<std::string> table_difference(const TraceReader& a, const TraceReader& b,
                                            const std::string& path) {
    const TableBlock* in_a = a.find(path);
    const TableBlock* in_b = b.find(path);
    if (in_a == nullptr || in_b == nullptr) {
        const TraceReader& owner = in_a != nullptr ? a : b;
        return fmt::format("Only {} has {}.", owner.path().string(), path);
    }
    const TableBlock shape = in_order_for_comparing(*in_a);
    if (!shape.has_columns_of(in_order_for_comparing(*in_b)))
        return fmt::format("The columns of {} differ.", path);

    const TablePair tables(a, b, shape);
    const std::optional<UnmatchedRow> unmatched = first_unmatched_row(tables);
    if (!unmatched) return std::nullopt;
    const TraceReader& having = unmatched->is_in_first ? a : b;
    const TraceReader& lacking = unmatched->is_in_first ? b : a;
    return fmt::format("The first difference in {} is a row that {} has and {} lacks:\n  {}", path,
                       having.path().string(), lacking.path().string(), tables.describe(unmatched->row));
}

bool is_compared_table(const std::string& path) {
    return path == events_path || path == "/replications" || is_record_table(path);
}

}  // namespace

std::optional<std::string> first_difference(const TraceReader& a, const TraceReader& b) {
    std::set<std::string> paths;
    for (const TraceReader* trace : {&a, &b}) {
        for (const TableBlock& table : trace->tables()) {
            if (is_compared_table(table.path)) paths.insert(table.path);
        }
    }
    for (const std::string& path : paths) {
        if (auto difference = table_difference(a, b, path)) return difference;
    }
    return std::nullopt;
}

}  // namespace lazywarp::detail
