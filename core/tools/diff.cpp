#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <set>

#include "core/tools/tools.hpp"

// Rows are in no order, and too many to sort in memory. So the search narrows a range of rows, pass by pass:
// a sample of the rows in it splits it into parts, and sums of hashes show the first part in which the traces
// differ.
namespace lazywarp::detail {
namespace {

constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;

/// Records may have their columns in any order, so they are compared in that of the names.
TableBlock in_order_for_comparing(TableBlock block) {
    if (block.path != "/events") std::ranges::sort(block.columns, {}, &Column::name);
    return block;
}

/// One table of two traces. A row is a string that sorts as the row does.
class TablePair {
public:
    TablePair(const TraceReader& a, const TraceReader& b, const TableBlock& shape)
        : traces_{&a, &b}, shape_(shape) {
        std::set<std::string> names(a.header().kinds.begin(), a.header().kinds.end());
        names.insert(b.header().kinds.begin(), b.header().kinds.end());
        kinds_.assign(names.begin(), names.end());
    }

    /// Calls `visit(row, 1)` for each row of the first trace, and `visit(row, -1)` for each of the second.
    template <class Visitor>
    void scan(Visitor visit) const {
        for (const int side : {0, 1}) {
            const TraceReader& trace = *traces_[static_cast<std::size_t>(side)];
            std::vector<std::uint64_t> kind_ranks;
            for (const std::string& name : trace.header().kinds) {
                kind_ranks.push_back(static_cast<std::uint64_t>(
                    std::lower_bound(kinds_.begin(), kinds_.end(), name) - kinds_.begin()));
            }
            Bytes row;
            const auto visit_block = [&](const TableBlock& stored) {
                const TableBlock block = in_order_for_comparing(stored);
                std::vector<ByteReader> cells = block.cell_readers();
                for (std::uint64_t left = block.rows; left > 0; --left) {
                    row.clear();
                    for (std::size_t index = 0; index < cells.size(); ++index)
                        append_cell(row, block.columns[index].type, cells[index], kind_ranks);
                    visit(text_of(row), 1 - 2 * side);
                }
            };
            // A trace that was changed is different, not unreadable.
            trace.scan(shape_.path, visit_block, false);
        }
    }

    std::string describe(std::string_view row) const {
        std::vector<std::string> cells;
        ByteReader in(std::as_bytes(std::span(row)));
        for (const Column& column : shape_.columns)
            cells.push_back(column.name + '=' + describe_cell(column.type, in));
        return fmt::format("{}", fmt::join(cells, " "));
    }

private:
    static void append_cell(Bytes& row, ColumnType type, ByteReader& in,
                            const std::vector<std::uint64_t>& kind_ranks) {
        if (type == ColumnType::text) {
            row.append(in.get_sized());
            return row.push_back({});
        }
        std::uint64_t word = type == ColumnType::uint16   ? kind_ranks[in.get<std::uint16_t>()]
                             : type == ColumnType::uint32 ? in.get<std::uint32_t>()
                                                          : in.get<std::uint64_t>();
        if (type == ColumnType::int64) word ^= sign_bit;
        if (type == ColumnType::float64) word = (word & sign_bit) != 0 ? ~word : word | sign_bit;
        put(row, __builtin_bswap64(word));
    }

    std::string describe_cell(ColumnType type, ByteReader& in) const {
        if (type == ColumnType::text) {
            const std::string_view text = text_of(in.take(text_of(in.rest()).find('\0') + 1));
            return fmt::format("{:?}", text.substr(0, text.size() - 1));
        }
        const std::uint64_t word = __builtin_bswap64(in.get<std::uint64_t>());
        if (type == ColumnType::float64)
            return fmt::to_string(std::bit_cast<double>((word & sign_bit) != 0 ? word ^ sign_bit : ~word));
        if (type == ColumnType::int64) return fmt::to_string(static_cast<std::int64_t>(word ^ sign_bit));
        return type == ColumnType::uint16 ? kinds_[word] : fmt::to_string(word);
    }

    std::array<const TraceReader*, 2> traces_;
    const TableBlock& shape_;
    std::vector<std::string> kinds_;
};

struct Range {
    std::string first;
    std::optional<std::string> end;

    bool has(std::string_view row) const { return row >= first && (!end || row < *end); }
};

std::uint64_t hash_of(std::string_view row) { return hash_bytes(std::as_bytes(std::span(row))); }

/// The distinct rows of a range that have the smallest hashes, with how much more often the first trace has
/// each.
struct Sample {
    static constexpr std::size_t most_rows = 8192;

    std::map<std::uint64_t, std::pair<std::string, std::int64_t>> rows;
    bool is_whole = true;
    std::uint64_t imbalance = 0;

    Sample(const TablePair& tables, const Range& range) {
        std::uint64_t largest = ~std::uint64_t{0};
        tables.scan([&](std::string_view row, int sign) {
            if (!range.has(row)) return;
            const std::uint64_t hash = hash_of(row);
            imbalance += hash * static_cast<std::uint64_t>(sign);
            if (hash > largest) return;
            rows.try_emplace(hash, row, 0).first->second.second += sign;
            if (rows.size() <= most_rows) return;
            rows.erase(std::prev(rows.end()));
            largest = rows.rbegin()->first;
            is_whole = false;
        });
    }
};

Range first_unequal_part(const TablePair& tables, const Range& range, const std::vector<std::string>& cuts) {
    std::vector<std::uint64_t> imbalances(cuts.size() + 1);
    tables.scan([&](std::string_view row, int sign) {
        if (!range.has(row)) return;
        const auto part =
            static_cast<std::size_t>(std::upper_bound(cuts.begin(), cuts.end(), row) - cuts.begin());
        imbalances[part] += hash_of(row) * static_cast<std::uint64_t>(sign);
    });
    std::size_t part = 0;
    while (part < cuts.size() && imbalances[part] == 0) ++part;
    return {part > 0 ? cuts[part - 1] : range.first, part < cuts.size() ? cuts[part] : range.end};
}

std::optional<std::string> table_difference(const TraceReader& a, const TraceReader& b,
                                            const std::string& path) {
    const TableBlock* in_a = a.find(path);
    const TableBlock* in_b = b.find(path);
    if (in_a == nullptr || in_b == nullptr)
        return fmt::format("Only {} has {}.", (in_a != nullptr ? a : b).path().string(), path);
    const TableBlock shape = in_order_for_comparing(*in_a);
    if (!shape.has_columns_of(in_order_for_comparing(*in_b)))
        return fmt::format("The columns of {} differ.", path);
    const TablePair tables(a, b, shape);
    for (Range range;;) {
        const Sample sample(tables, range);
        if (sample.imbalance == 0) return std::nullopt;
        std::map<std::string, std::int64_t> sorted;
        for (const auto& [hash, row] : sample.rows) sorted.insert(row);
        std::vector<std::string> cuts;
        for (const auto& [row, excess] : sorted) {
            if (sample.is_whole && excess != 0) {
                return fmt::format("The first difference in {} is a row that {} has and {} lacks:\n  {}",
                                   path, (excess > 0 ? a : b).path().string(),
                                   (excess > 0 ? b : a).path().string(), tables.describe(row));
            }
            cuts.push_back(row);
        }
        range = first_unequal_part(tables, range, cuts);
    }
}

}  // namespace

std::optional<std::string> first_difference(const TraceReader& a, const TraceReader& b) {
    std::set<std::string> paths;
    for (const TraceReader* trace : {&a, &b}) {
        for (const TableBlock& table : trace->tables()) {
            if (table.path == "/events" || table.path == "/replications" ||
                table.path.starts_with("/records/"))
                paths.insert(table.path);
        }
    }
    for (const std::string& path : paths) {
        if (auto difference = table_difference(a, b, path)) return difference;
    }
    return std::nullopt;
}

}  // namespace lazywarp::detail
