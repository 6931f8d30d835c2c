#pragma once

// For models that read tables: CSV, TSV, or columns with spaces between them.

#include <cstdint>
#include <lazywarp/input_file.hpp>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace lazywarp {

class Model;

namespace detail {
class RowSplitter;
}

struct TableOptions {
    enum class Header : std::uint8_t { automatic, yes, no };

    /// Whether the first line is a header or a line of counts, and not a row.
    Header header = Header::automatic;
    /// What a message tells the user to give where that cannot be told, such as "--header".
    std::string header_option{};
    /// Whether a row may have more cells than the others.
    bool ragged = false;
};

/// Declares the parameter `--name auto|yes|no`, with which the user can settle what the first line is.
TableOptions header_parameter(Model& model, const std::string& name = "header");

/// Reads a table row by row. It finds the delimiter and the header, undoes quotes, and passes over comments,
/// blank lines and repeats of the header. Whatever is wrong or ambiguous is a `UsageError` with the file and
/// line.
///
///     for (lw::TableReader rows(file); rows.next();) total += rows.number(1);
class TableReader {
public:
    /// The file must outlive the reader.
    explicit TableReader(const InputFile& file, TableOptions options = {});
    explicit TableReader(InputFile&& file, TableOptions options = {}) = delete;
    TableReader(TableReader&& other) noexcept;
    ~TableReader();

    std::size_t columns() const { return columns_; }
    /// The names of the columns. Empty if there is no header.
    const std::vector<std::string>& header() const { return header_; }
    /// The numbers on those lines above the table that have only whole numbers, and not as many as a row.
    const std::vector<std::uint64_t>& counts() const { return counts_; }
    /// The index of the column with this header, in any letter case, or else with this number, from 1.
    std::size_t column(std::string_view name) const;

    /// Moves to the next row, or at first to the first. Returns false if there is none.
    bool next();
    /// The line of the file on which this row starts.
    std::size_t line() const;
    /// The number of this row's cells, up to the last that is not empty.
    std::size_t cells() const;
    /// A cell's text, which lasts until the next row. It is empty if the row is shorter.
    std::string_view text(std::size_t column) const;
    /// These two throw a `UsageError` if the cell is no such number.
    double number(std::size_t column) const;
    std::int64_t integer(std::size_t column) const;

    /// Throws a `UsageError` that names the file and this row's line.
    [[noreturn]] void reject(const std::string& reason) const;

private:
    bool repeats_header() const;
    [[noreturn]] void reject_cell(std::size_t column, const char* expected) const;

    const InputFile& file_;
    TableOptions options_;
    std::unique_ptr<detail::RowSplitter> rows_;
    std::size_t columns_ = 0;
    std::vector<std::string> header_;
    bool has_header_of_words_ = false;
    std::vector<std::uint64_t> counts_;
};

}  // namespace lazywarp
