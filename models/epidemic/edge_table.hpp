#pragma once

#include <array>
#include <lazywarp/table.hpp>
#include <optional>

namespace lazywarp::models {

/// What the user says of a list of edges.
struct EdgeListOptions {
    TableOptions table;
    /// Empty, or the two columns of people.
    std::string columns;
    /// Empty, or the column or attribute of the weights.
    std::string weights;
};

/// A table of edges. It knows which columns hold what, from the user or from the head of the file.
class EdgeTable {
public:
    /// It is then at the first row. `has_only_people` if its format has no other columns, and no header.
    EdgeTable(const InputFile& file, const EdgeListOptions& options, bool has_only_people);

    bool next();
    const TableReader& row() const { return rows_; }
    /// At the end 0 or 1 of this row's edge. It lasts until the next call.
    std::string_view person(std::size_t end);
    /// If there is a column of weights.
    double weight() const { return rows_.number(*weight_column_); }
    /// Whether nothing in the file rules out that the first row counts the people and the edges.
    bool may_start_with_counts() const;

private:
    using Columns = std::array<std::size_t, 2>;

    std::size_t column_named(std::string_view name) const;
    Columns given_columns(const std::string& choice) const;
    std::optional<Columns> declared_columns() const;
    Columns filled_columns() const;
    [[noreturn]] void ask_for_columns() const;
    bool has_two_sets() const;

    const InputFile& file_;
    bool has_only_people_;
    TableOptions options_;
    TableReader rows_;
    bool has_brackets_;
    /// From the header, or else from a comment above the first row; or empty.
    std::vector<std::string> names_;
    Columns ends_{};
    /// Whether `ends_` rests only on the first row's having no other cells.
    bool are_ends_by_cells_ = false;
    std::optional<std::size_t> weight_column_;
    bool is_bipartite_ = false;
    std::string name_with_side_;
};

}  // namespace lazywarp::models
