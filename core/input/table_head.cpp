#include "core/input/table_head.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <span>

#include "core/input/row_splitter.hpp"

namespace lazywarp::detail {
namespace {

/// This leaves room for a title or two, a line of counts and a header. Any later line is a row.
constexpr std::size_t most_head_rows = 4;
/// These are enough to show what the table's rows look like, and a large file is not read twice.
constexpr std::size_t sample_rows = 100;

struct SampleRow {
    std::size_t line;
    std::vector<std::string> cells;
    /// For each cell, whether it is a number.
    std::vector<bool> is_number;
};
using SampleRows = std::span<const SampleRow>;

std::string ascii_lower_case(std::string_view text) {
    std::string lower(text);
    for (char& letter : lower) {
        if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
    }
    return lower;
}

std::vector<SampleRow> read_sample(const InputFile& file) {
    std::vector<SampleRow> sample;
    for (RowSplitter rows(file); sample.size() < sample_rows && rows.next();) {
        SampleRow row{rows.line(), {rows.cells().begin(), rows.cells().end()}, {}};
        for (const std::string& cell : row.cells) {
            row.is_number.push_back(number_in(cell, rows.delimiter()).has_value());
        }
        sample.push_back(std::move(row));
    }
    return sample;
}

/// The commonest number of cells. In a tie the later rows win, as the earlier ones may be the head.
std::size_t usual_width(SampleRows rows) {
    std::map<std::size_t, std::size_t> counts;
    std::size_t usual = 0;
    for (const SampleRow& row : rows) {
        const std::size_t width = row.cells.size();
        ++counts[width];
        if (counts[width] >= counts[usual]) usual = width;
    }
    return usual;
}

bool is_count(const std::string& cell) {
    // A number of this many digits always fits in 64 bits.
    constexpr std::size_t most_digits = 18;
    return !cell.empty() && cell.size() <= most_digits &&
           cell.find_first_not_of("0123456789") == std::string::npos;
}

/// Whether the cell is a usual name for a column, such as "Source", "node_2" or "person B".
bool is_header_word(const std::string& cell) {
    std::string word = ascii_lower_case(cell);
    // A single letter or a number after the word only tells two such columns apart.
    if (word.size() > 2 && (word[word.size() - 2] == '_' || word[word.size() - 2] == ' ')) word.pop_back();
    word.erase(word.find_last_not_of("0123456789_ ") + 1);
    constexpr std::string_view words =
        " source target from to src dst dest destination node vertex person user id name label type ";
    return !word.empty() && words.find(' ' + word + ' ') != std::string_view::npos;
}

/// Whether the line has two usual names for columns, or is only one cell and has one.
bool reads_as_header(const SampleRow& line) {
    const std::ptrdiff_t needed = std::min<std::ptrdiff_t>(2, std::ssize(line.cells));
    return std::ranges::count_if(line.cells, is_header_word) >= needed;
}

/// Whether one of the line's cells is in a later row too, as a value may be, but a column's name is not.
bool recurs(const InputFile& file, const SampleRow& line) {
    for (RowSplitter rows(file); rows.next();) {
        if (rows.line() <= line.line) continue;
        const auto& cells = rows.cells();
        // A copy of the whole line may be the header of a joined file.
        if (std::ranges::equal(cells, line.cells, is_same_word)) continue;
        const auto is_in_row = [&](const std::string& cell) {
            return !cell.empty() && std::find(cells.begin(), cells.end(), cell) != cells.end();
        };
        if (std::ranges::any_of(line.cells, is_in_row)) return true;
    }
    return false;
}

/// What a line near the top of a table is. A title counts as a header.
enum class LineRole : std::uint8_t { row, header, counts, unclear };

/// The rows of the sample that a line at this `index` is compared with. They lie below it, and below any
/// head, unless that would leave out more than half of a small sample.
SampleRows body_below(SampleRows sample, std::size_t index) {
    const std::size_t below_any_head = std::min(most_head_rows, sample.size() / 2);
    return sample.subspan(std::max(index + 1, below_any_head));
}

bool has_mostly_numbers(SampleRows body, std::size_t column) {
    const auto numbers = std::ranges::count_if(
        body, [&](const SampleRow& row) { return column < row.cells.size() && row.is_number[column]; });
    return 2 * numbers > std::ssize(body);
}

/// Judges a line by its width, and by what it has above the body's columns of numbers.
LineRole role_by_shape(const SampleRow& line, SampleRows body, std::size_t width) {
    const bool has_other_width = line.cells.size() != width;
    if (has_other_width && std::ranges::all_of(line.cells, is_count)) return LineRole::counts;
    bool has_word = false;
    bool has_number = false;
    for (std::size_t column = 0; column < std::min(width, line.cells.size()); ++column) {
        if (line.cells[column].empty() || !has_mostly_numbers(body, column)) continue;
        if (line.is_number[column]) {
            has_number = true;
        } else {
            has_word = true;
        }
    }
    if (has_word && has_number) return has_other_width ? LineRole::header : LineRole::unclear;
    if (has_word) return LineRole::header;
    if (has_number) return LineRole::row;
    const bool is_title = line.cells.size() == 1 && width > 1;
    return is_title ? LineRole::header : LineRole::unclear;
}

/// Judges a line whose shape tells nothing by its words. Throws if they tell nothing either.
LineRole role_by_words(const InputFile& file, const SampleRow& line, SampleRows body,
                       const std::string& header_option) {
    if (body.empty()) return reads_as_header(line) ? LineRole::header : LineRole::row;
    if (recurs(file, line)) return LineRole::row;
    if (reads_as_header(line)) return LineRole::header;
    const std::string remedy = header_option.empty() ? "if it is a header, put a # before it"
                                                     : fmt::format("give {0} yes or {0} no", header_option);
    file.reject(
        line.line,
        "this line may be a header or a row: neither numbers below it nor its words tell which; " + remedy);
}

/// Takes lines into the head, from the top down to the first row.
void read_head(const InputFile& file, const TableOptions& options, SampleRows sample, TableHead& head) {
    const bool header_is_promised = options.header == TableOptions::Header::yes;
    bool has_header = false;
    for (; head.rows < std::min(sample.size(), most_head_rows); ++head.rows) {
        const SampleRow& line = sample[head.rows];
        const SampleRows body = body_below(sample, head.rows);
        LineRole role = role_by_shape(line, body, head.columns);
        if (has_header) {
            // Below a header, what is not plainly more of the head is a row.
            if (role == LineRole::unclear || line.cells.size() != head.columns) role = LineRole::row;
        } else if (header_is_promised && (role == LineRole::unclear || head.rows == 0)) {
            role = LineRole::header;
        } else if (role == LineRole::unclear) {
            role = role_by_words(file, line, body, options.header_option);
        }

        if (role == LineRole::row) return;
        if (role == LineRole::counts) {
            for (const std::string& cell : line.cells) head.counts.push_back(std::stoull(cell));
        } else if (line.cells.size() >= head.columns) {
            // A line that is too wide may be a title, so a better header may still follow.
            head.header = line.cells;
            has_header = line.cells.size() == head.columns || header_is_promised;
        }
    }
}

/// Settles a header with more cells than most rows have. It is a true header if the last columns are often
/// empty. Where spaces part the cells, and no row is as wide, it is only a title of several words.
void settle_wide_header(const InputFile& file, SampleRows sample, TableHead& head) {
    if (head.header.size() <= head.columns) return;
    const auto is_as_wide = [&](const SampleRow& row) { return row.cells.size() == head.header.size(); };
    if (std::ranges::any_of(sample.subspan(head.rows), is_as_wide) || RowSplitter(file).delimiter() != ' ') {
        head.columns = head.header.size();
    } else {
        head.header.clear();
    }
}

}  // namespace

bool is_same_word(std::string_view a, std::string_view b) {
    return a.size() == b.size() && ascii_lower_case(a) == ascii_lower_case(b);
}

TableHead find_head(const InputFile& file, const TableOptions& options) {
    const std::vector<SampleRow> sample = read_sample(file);
    TableHead head;
    head.columns = usual_width(sample);
    if (options.header == TableOptions::Header::no) return head;
    read_head(file, options, sample, head);
    settle_wide_header(file, sample, head);
    return head;
}

}  // namespace lazywarp::detail
