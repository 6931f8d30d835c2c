#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <lazywarp/error.hpp>
#include <lazywarp/model.hpp>
#include <lazywarp/table.hpp>

#include "core/input/row_splitter.hpp"
#include "core/input/table_head.hpp"

namespace lazywarp {

TableOptions header_parameter(Model& model, const std::string& name) {
    using Header = TableOptions::Header;
    const std::string word =
        model.choice(name, {"auto", "yes", "no"}, "Whether the first line is a header or a line of counts");
    TableOptions options{.header_option = "--" + name};
    if (word == "yes") options.header = Header::yes;
    if (word == "no") options.header = Header::no;
    return options;
}

TableReader::TableReader(const InputFile& file, TableOptions options)
    : file_(file), options_(std::move(options)), rows_(std::make_unique<detail::RowSplitter>(file)) {
    detail::TableHead head = detail::find_head(file, options_);
    columns_ = head.columns;
    header_ = std::move(head.header);
    counts_ = std::move(head.counts);
    for (std::size_t row = 0; row < head.rows; ++row) rows_->next();
    // A header of numbers is a line of counts, which a row may equal by chance.
    has_header_of_words_ = std::any_of(header_.begin(), header_.end(), [&](const std::string& cell) {
        return !detail::number_in(cell, rows_->delimiter());
    });
    rows_->warn_of_doubtful_cells();
    // A comment above the first row of a table without a header is likely to be that header, and no row.
    if (!header_.empty()) rows_->warn_of_doubtful_comments(columns_);
}

TableReader::TableReader(TableReader&& other) noexcept = default;
TableReader::~TableReader() = default;

std::size_t TableReader::column(std::string_view name) const {
    const auto has_name = [&](const std::string& cell) { return detail::is_same_word(cell, name); };
    const auto named = std::count_if(header_.begin(), header_.end(), has_name);
    if (named == 1) {
        return static_cast<std::size_t>(std::ranges::find_if(header_, has_name) - header_.begin());
    }
    if (named > 1) {
        throw UsageError(fmt::format("{} has {} columns named '{}'; give a number", file_.path, named, name));
    }
    std::size_t number = 0;
    const auto [end, error] = std::from_chars(name.begin(), name.end(), number);
    if (end == name.end() && number >= 1 && number <= columns_) return number - 1;
    if (columns_ == 0) throw UsageError(fmt::format("{} has no column '{}': it is empty", file_.path, name));
    throw UsageError(fmt::format("{} has no column '{}'; it has 1 to {}{}{}", file_.path, name, columns_,
                                 header_.empty() ? "" : ", or ", fmt::join(header_, ", ")));
}

// Files that were joined each bring their header.
bool TableReader::repeats_header() const {
    const auto& row = rows_->cells();
    if (!has_header_of_words_ || row.size() != header_.size()) return false;
    const auto is_in_header = [&](std::string_view cell) {
        return std::any_of(header_.begin(), header_.end(),
                           [&](const std::string& name) { return detail::is_same_word(cell, name); });
    };
    if (!std::all_of(row.begin(), row.end(), is_in_header)) return false;
    if (std::equal(row.begin(), row.end(), header_.begin(), detail::is_same_word)) return true;
    if (std::is_permutation(row.begin(), row.end(), header_.begin(), detail::is_same_word)) {
        reject("this line is the header again, with the columns in another order");
    }
    return false;
}

bool TableReader::next() {
    do {
        const bool has_row = rows_->next();
        if (!has_row) return false;
    } while (repeats_header());
    rows_->warn_of_doubtful_comments(columns_);
    if (cells() > columns_ && !options_.ragged) {
        reject(fmt::format("this row has {} cells, but the table has {} columns", cells(), columns_));
    }
    return true;
}

std::size_t TableReader::line() const { return rows_->line(); }

std::size_t TableReader::cells() const { return rows_->cells().size(); }

std::string_view TableReader::text(std::size_t column) const {
    return column < cells() ? rows_->cells()[column] : std::string_view();
}

double TableReader::number(std::size_t column) const {
    const auto value = detail::number_in(text(column), rows_->delimiter());
    if (!value) reject_cell(column, "a number, with no mark between thousands");
    return *value;
}

std::int64_t TableReader::integer(std::size_t column) const {
    const std::string_view cell = text(column);
    std::int64_t whole = 0;
    const auto [end, error] = std::from_chars(cell.begin(), cell.end(), whole);
    if (error == std::errc() && end == cell.end()) return whole;

    // It may be written as 1e6 or 5.0, up to where a double holds every whole number.
    constexpr double largest_exact = 0x1p53;
    const auto value = detail::number_in(cell, rows_->delimiter());
    const bool is_whole = value && *value == std::floor(*value) && std::abs(*value) <= largest_exact;
    // "1.000" may be one or a thousand.
    const std::size_t point = cell.find('.');
    const bool is_ambiguous =
        point != std::string_view::npos && point > 0 && detail::could_mark_thousands(cell, point);
    if (!is_whole || is_ambiguous) reject_cell(column, "a whole number, with no mark between thousands");
    return static_cast<std::int64_t>(*value);
}

void TableReader::reject(const std::string& reason) const { file_.reject(line(), reason); }

void TableReader::reject_cell(std::size_t column, const char* expected) const {
    const std::string name = column < header_.size() ? header_[column] : std::to_string(column + 1);
    reject(fmt::format("column {} must be {}, not '{:.60}'", name, expected, text(column)));
}

}  // namespace lazywarp
