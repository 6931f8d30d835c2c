#include "core/input/table_head.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <span>

namespace lazywarp::detail {
namespace {

constexpr std::size_t most_head_rows = 4;
constexpr std::size_t sample_rows = 100;

struct SampleRow {
    std::size_t line;
    std::vector<std::string> cells;
    std::vector<bool> is_number;
};
using SampleRows = std::span<const SampleRow>;

std::vector<SampleRow> read_sample(const InputFile& file) {
    std::vector<SampleRow> sample;
    for (RowSplitter rows(file); sample.size() < sample_rows && rows.next();) {
        SampleRow row{rows.line(), {rows.cells().begin(), rows.cells().end()}, {}};
        for (const std::string& cell : row.cells)
            row.is_number.push_back(number_in(cell, rows.delimiter()).has_value());
        sample.push_back(std::move(row));
    }
    return sample;
}

/// The commonest number of cells. Of two that are equally common, the later rows have the table's.
std::size_t usual_width(SampleRows rows) {
    std::map<std::size_t, std::size_t> counts;
    std::size_t usual = 0;
    for (const SampleRow& row : rows) {
        if (const std::size_t count = ++counts[row.cells.size()]; count >= counts[usual])
            usual = row.cells.size();
    }
    return usual;
}

bool is_count(const std::string& cell) {
    return !cell.empty() && cell.size() <= 18 && cell.find_first_not_of("0123456789") == std::string::npos;
}

/// Such as "Source", "node_2" or "person B".
bool is_header_word(const std::string& cell) {
    std::string word = lower_case(cell);
    if (word.size() > 2 && (word[word.size() - 2] == '_' || word[word.size() - 2] == ' ')) word.pop_back();
    word.erase(word.find_last_not_of("0123456789_ ") + 1);
    constexpr std::string_view words =
        " source target from to src dst dest destination node vertex person user id name label type ";
    return !word.empty() && words.find(' ' + word + ' ') != std::string_view::npos;
}

/// Whether one of its cells is in a later row. A copy of the whole line may be the header of a joined file.
bool recurs(const InputFile& file, const SampleRow& row) {
    for (RowSplitter rows(file); rows.next();) {
        const auto& cells = rows.cells();
        const auto is_below = [&](const std::string& cell) {
            return !cell.empty() && std::find(cells.begin(), cells.end(), cell) != cells.end();
        };
        if (rows.line() <= row.line ||
            std::equal(cells.begin(), cells.end(), row.cells.begin(), row.cells.end(), is_same_word))
            continue;
        if (std::any_of(row.cells.begin(), row.cells.end(), is_below)) return true;
    }
    return false;
}

enum class Role : std::uint8_t { row, header, counts, unclear };

/// Compares a line with the rows that are surely the table's.
Role role_by_shape(const SampleRow& line, SampleRows body, std::size_t width) {
    if (line.cells.size() != width && std::all_of(line.cells.begin(), line.cells.end(), is_count))
        return Role::counts;
    std::size_t words = 0;
    std::size_t numbers = 0;
    for (std::size_t column = 0; column < std::min(width, line.cells.size()); ++column) {
        const auto count = std::count_if(body.begin(), body.end(), [&](const SampleRow& row) {
            return column < row.cells.size() && row.is_number[column];
        });
        const bool has_numbers = 2 * count > std::ssize(body);
        if (has_numbers && !line.cells[column].empty()) ++(line.is_number[column] ? numbers : words);
    }
    if (words + numbers == 0) return line.cells.size() == 1 && width > 1 ? Role::header : Role::unclear;
    return words == 0 ? Role::row : numbers == 0 || line.cells.size() != width ? Role::header : Role::unclear;
}

[[noreturn]] void reject_unclear(const InputFile& file, const SampleRow& line, const std::string& option) {
    file.reject(line.line,
                "this line may be a header or a row: neither numbers below it nor its words tell which; " +
                    (option.empty() ? "if it is a header, put a # before it"
                                    : fmt::format("give {0} yes or {0} no", option)));
}

}  // namespace

std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    return lower;
}

bool is_same_word(std::string_view a, std::string_view b) {
    return a.size() == b.size() && lower_case(a) == lower_case(b);
}

TableHead find_head(const InputFile& file, const TableOptions& options) {
    using Header = TableOptions::Header;
    const std::vector<SampleRow> sample = read_sample(file);
    TableHead head;
    head.columns = usual_width(sample);
    bool has_header = false;
    for (; options.header != Header::no && head.rows < std::min(sample.size(), most_head_rows); ++head.rows) {
        const SampleRow& line = sample[head.rows];
        const SampleRows body =
            SampleRows(sample).subspan(std::max(head.rows + 1, std::min(most_head_rows, sample.size() / 2)));
        Role role = role_by_shape(line, body, head.columns);
        // Below a header, what is not plainly more of the head is a row.
        if (has_header && (role == Role::unclear || line.cells.size() != head.columns)) role = Role::row;
        if (options.header == Header::yes && !has_header && (role == Role::unclear || head.rows == 0))
            role = Role::header;
        if (role == Role::unclear) {
            const bool reads_as_header =
                std::count_if(line.cells.begin(), line.cells.end(), is_header_word) >=
                std::min<std::ptrdiff_t>(2, std::ssize(line.cells));
            const bool is_row = body.empty() ? !reads_as_header : recurs(file, line);
            if (!is_row && !reads_as_header) reject_unclear(file, line, options.header_option);
            role = is_row ? Role::row : Role::header;
        }
        if (role == Role::row) break;
        if (role == Role::counts) {
            for (const std::string& cell : line.cells) head.counts.push_back(std::stoull(cell));
        } else if (line.cells.size() >= head.columns) {
            head.header = line.cells;
            has_header = line.cells.size() == head.columns || options.header == Header::yes;
        }
    }
    // A title may have more words than the table has columns, but so may a header whose last are empty.
    const auto has_width = [&](const SampleRow& row) { return row.cells.size() == head.header.size(); };
    if (std::any_of(sample.begin() + static_cast<std::ptrdiff_t>(head.rows), sample.end(), has_width) ||
        RowSplitter(file).delimiter() != ' ') {
        head.columns = std::max(head.columns, head.header.size());
    } else if (head.header.size() > head.columns) {
        head.header.clear();
    }
    return head;
}

}  // namespace lazywarp::detail
