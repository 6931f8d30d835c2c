#include "core/input/row_splitter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>

#include "core/input/input_file.hpp"

namespace lazywarp::detail {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }
bool ends_line(char c) { return c == '\n' || c == '\0'; }

/// A spreadsheet's error, such as #N/A, is a cell and no comment, as its row must not vanish.
bool starts_comment(const char* at) {
    if (*at != '#') return *at == '%' || (at[0] == '/' && at[1] == '/');
    constexpr std::array errors{"#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"};
    return std::none_of(errors.begin(), errors.end(),
                        [&](const char* error) { return std::strncmp(at, error, std::strlen(error)) == 0; });
}

bool is_delimiter(char c, char delimiter) { return c == delimiter || (delimiter == ' ' && c == '\t'); }

/// Whether a trailing comment starts at this place, which follows a blank or a delimiter. Where cells may
/// have spaces, a blank must follow the # too, so that "Room #5" is one cell.
bool starts_trailing_comment(const char* at, char delimiter) {
    return *at == '#' && starts_comment(at) && (delimiter == ' ' || is_blank(at[1]) || ends_line(at[1]));
}

/// Whether the cells of a row end at this place.
bool ends_row(const char* at, char delimiter) {
    return ends_line(*at) || starts_trailing_comment(at, delimiter);
}

/// Whether `mark`, which is a # between blanks, stands for "number" as in "Room # 1".
bool is_number_sign(std::string_view before, const char* mark) {
    const char next = is_blank(mark[1]) ? mark[2] : '\0';
    return next >= '0' && next <= '9' && !before.empty() && !number_in(before, ' ');
}

/// The part of a line before the place `end`, without the blanks just before that.
std::string_view text_before(std::string_view line, std::size_t end) {
    return line.substr(0, line.find_last_not_of(" \t", end) + 1);
}

/// This is for a line whose delimiter is not known yet.
std::string_view without_trailing_comment(std::string_view line) {
    std::size_t at = line.find(" # ");
    for (; at != std::string_view::npos; at = line.find(" # ", at + 1)) {
        std::string_view last_word = text_before(line, at);
        last_word.remove_prefix(last_word.find_last_of(" \t,;\"") + 1);
        if (!is_number_sign(last_word, &line[at + 1])) break;
    }
    return text_before(line, at);
}

/// A tab at the start of a line, or beside a comma or a semicolon, only pads.
bool is_padding_tab(std::string_view line, std::size_t at) {
    if (line[at] != '\t') return false;
    if (at == 0) return true;
    const std::string_view with_neighbours = line.substr(at - 1, 3);
    return with_neighbours.find_first_of(",;") != std::string_view::npos;
}

/// Whether the line has this delimiter outside quotes and comments.
bool has_delimiter(std::string_view line, char delimiter) {
    line = without_trailing_comment(line);
    bool is_quoted = false;
    for (std::size_t at = 0; at < line.size(); ++at) {
        if (line[at] == '"') is_quoted = !is_quoted;
        if (line[at] == delimiter && !is_quoted && !is_padding_tab(line, at)) return true;
    }
    return false;
}

/// Returns the delimiter that most of the first lines have, if at least half do, and else a space.
char find_delimiter(std::string_view text) {
    // These are enough to outvote a few titles, and a large file is not read twice.
    constexpr std::size_t most_lines = 100;
    // In a tie the earlier one wins, as a comma is the likeliest to stand within a cell.
    constexpr std::array delimiters{'\t', ';', ','};
    std::array<std::size_t, delimiters.size()> lines_with{};
    std::size_t lines = 0;
    while (!text.empty() && lines < most_lines) {
        std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(line.size() + 1, text.size()));
        line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
        if (line.empty() || starts_comment(line.data())) continue;
        ++lines;
        for (std::size_t index = 0; index < delimiters.size(); ++index) {
            if (has_delimiter(line, delimiters[index])) ++lines_with[index];
        }
    }
    const auto* most = std::max_element(lines_with.begin(), lines_with.end());
    if (*most == 0 || 2 * *most < lines) return ' ';
    return delimiters[static_cast<std::size_t>(most - lines_with.begin())];
}

/// Whether the text has only digits and blanks, and at least one blank.
bool is_numbers_with_blanks(std::string_view text) {
    return text.find_first_not_of("0123456789 \t") == std::string_view::npos &&
           text.find_first_of(" \t") != std::string_view::npos;
}

/// Returns the place just after the partner of the quote at `opening`. Without a partner, it returns the end
/// of the text, or for an apostrophe the end of the line.
const char* end_of_quoted(const char* opening) {
    const char quote = *opening;
    const bool may_span_lines = quote == '"';
    const char* at = opening + 1;
    for (; *at != '\0' && (*at != '\n' || may_span_lines); ++at) {
        if (*at != quote) continue;
        ++at;
        const bool is_doubled = *at == quote;
        if (!is_doubled) break;
    }
    return at;
}

/// Drops blanks and no-break spaces at both ends.
std::string_view trimmed(std::string_view text) {
    constexpr std::string_view no_break_space = "\xc2\xa0";
    for (;;) {
        if (!text.empty() && is_blank(text.back())) {
            text.remove_suffix(1);
        } else if (!text.empty() && is_blank(text.front())) {
            text.remove_prefix(1);
        } else if (text.ends_with(no_break_space)) {
            text.remove_suffix(no_break_space.size());
        } else if (text.starts_with(no_break_space)) {
            text.remove_prefix(no_break_space.size());
        } else {
            return text;
        }
    }
}

}  // namespace

RowSplitter::RowSplitter(const InputFile& file) : file_(file), at_(file.text.c_str()) {
    // A first line such as "sep=;" is Excel's way to name the delimiter.
    constexpr std::string_view key = "sep=";
    if (file.text.starts_with(key) && !ends_line(at_[key.size()]) && ends_line(at_[key.size() + 1])) {
        delimiter_ = at_[key.size()];
        skip_line();
    } else {
        delimiter_ = find_delimiter(file.text);
    }
}

void RowSplitter::skip_line() {
    at_ += std::strcspn(at_, "\n");
    if (*at_ == '\n') ++at_;
    ++next_line_;
}

void RowSplitter::skip_padding(char delimiter) {
    while (is_blank(*at_) && (*at_ != delimiter || delimiter == ' ')) ++at_;
}

// An apostrophe is a quote only if its partner ends the cell on the same line.
std::optional<std::string_view> RowSplitter::take_quoted(char delimiter) {
    const char quote = *at_;
    const char* end = end_of_quoted(at_);
    const bool is_closed = end - at_ >= 2 && end[-1] == quote;
    const bool ends_cell = is_blank(*end) || ends_line(*end) || *end == delimiter;
    if (!is_closed || !ends_cell) {
        if (quote == '"') file_.reject(line_, "a quote is not closed, or text follows it");
        return std::nullopt;
    }
    const std::string_view inside(at_ + 1, end - 1);
    next_line_ += static_cast<std::size_t>(std::count(inside.begin(), inside.end(), '\n'));
    at_ = end;
    if (inside.find(quote) == std::string_view::npos) return inside;
    return unescape(inside, quote);
}

std::string_view RowSplitter::unescape(std::string_view quoted, char quote) {
    std::string& text = unescaped_.emplace_back();
    for (std::size_t at = 0; at < quoted.size(); ++at) {
        text += quoted[at];
        if (quoted[at] == quote) ++at;
    }
    return text;
}

std::string_view RowSplitter::take_cell(char delimiter) {
    if (*at_ == '"' || *at_ == '\'') {
        const std::optional<std::string_view> quoted = take_quoted(delimiter);
        if (quoted) return trimmed(*quoted);
    }
    const char* first = at_;
    for (; !ends_line(*at_) && !is_delimiter(*at_, delimiter); ++at_) {
        const bool may_start_comment = is_blank(*at_) && starts_trailing_comment(at_ + 1, delimiter);
        if (may_start_comment && comment_ends_cell(trimmed({first, at_}), delimiter)) break;
    }
    return trimmed({first, at_});
}

bool RowSplitter::comment_ends_cell(std::string_view cell, char delimiter) {
    // No number has a # in it, but other text may.
    if (number_in(cell, delimiter)) return true;
    const auto warn_once = [&](bool& has_warned, const char* meaning) {
        if (!warns_of_cells_ || has_warned) return;
        has_warned = true;
        file_.warn(line_,
                   fmt::format("the # after '{:.60}' is taken as {}, and so are any like it; quotes round "
                               "the cell settle where it ends",
                               cell, meaning));
    };
    if (is_number_sign(cell, at_ + 1)) {
        warn_once(has_warned_of_number_sign_, "part of the cell");
        return false;
    }
    warn_once(has_warned_of_trailing_comment_, "the start of a comment");
    return true;
}

void RowSplitter::warn_if_comment_looks_like_row(const char* start) {
    if (row_width_.value_or(0) < 2 || has_warned_of_comment_line_) return;
    const std::string_view comment(start, std::strcspn(start, "\n"));
    // Prose has a space after its mark, and a cell such as a hashtag has none.
    const std::size_t after_mark = comment.find_first_not_of("#%/");
    if (after_mark == std::string_view::npos || is_blank(comment[after_mark])) return;
    std::size_t cells = 1;
    for (std::size_t at = 1; at + 1 < comment.size(); ++at) {
        const bool pads = delimiter_ == ' ' && is_blank(comment[at + 1]);
        if (is_delimiter(comment[at], delimiter_) && !pads) ++cells;
    }
    if (cells != row_width_) return;
    has_warned_of_comment_line_ = true;
    file_.warn(line_,
               fmt::format("'{:.60}' looks like a row, but is passed over as a comment, and so are any like "
                           "it; if it is a row, put quotes round its first cell",
                           comment));
}

void RowSplitter::split_row(char delimiter) {
    cells_.clear();
    skip_padding(delimiter);
    while (!ends_row(at_, delimiter)) {
        cells_.push_back(take_cell(delimiter));
        skip_padding(delimiter);
        if (*at_ == delimiter) {
            ++at_;
            skip_padding(delimiter);
        } else if (delimiter != ' ' && !ends_row(at_, delimiter)) {
            file_.reject(line_, "text follows a closing quote");
        }
    }
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
}

void RowSplitter::read_line() {
    line_ = next_line_;
    // Where files were joined, each may have brought its byte-order mark.
    constexpr std::string_view mark = utf8_byte_order_mark;
    if (*at_ == mark[0] && std::strncmp(at_, mark.data(), mark.size()) == 0) at_ += mark.size();
    const char* start = at_;
    while (is_blank(*start)) ++start;
    if (starts_comment(start)) {
        warn_if_comment_looks_like_row(start);
        return;
    }
    split_row(delimiter_);
    // Numbers with spaces between them cannot be one cell, whatever delimiter the other lines have.
    const bool is_one_unquoted_cell = cells_.size() == 1 && cells_[0].data() == start;
    if (delimiter_ != ' ' && is_one_unquoted_cell && is_numbers_with_blanks(cells_[0])) {
        at_ = start;
        split_row(' ');
    }
}

bool RowSplitter::next() {
    unescaped_.clear();
    cells_.clear();
    while (cells_.empty() && *at_ != '\0') {
        read_line();
        skip_line();
    }
    return !cells_.empty();
}

std::optional<double> number_in(std::string_view cell, char delimiter) {
    std::string with_point;
    if (const std::size_t comma = cell.find(','); comma != std::string_view::npos) {
        const bool may_mark_thousands = could_mark_thousands(cell, comma) && !cell.starts_with("0,");
        if (delimiter == ',' || may_mark_thousands) return std::nullopt;
        with_point = cell;
        with_point[comma] = '.';
        cell = with_point;
    }
    // `from_chars` takes no plus sign.
    if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
    double value = 0;
    const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
    if (error != std::errc() || end != cell.data() + cell.size() || !std::isfinite(value)) {
        return std::nullopt;
    }
    return value;
}

}  // namespace lazywarp::detail
