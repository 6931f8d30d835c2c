#include "core/input/row_splitter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>

namespace lazywarp::detail {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }
bool ends_line(char c) { return c == '\n' || c == '\0'; }

/// A spreadsheet's error is a cell, and its row must not vanish.
bool starts_comment(const char* at) {
    if (*at != '#') return *at == '%' || (at[0] == '/' && at[1] == '/');
    constexpr std::array errors{"#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"};
    return std::none_of(errors.begin(), errors.end(),
                        [&](const char* error) { return std::strncmp(at, error, std::strlen(error)) == 0; });
}

bool parts_cells(char c, char delimiter) { return c == delimiter || (delimiter == ' ' && c == '\t'); }

/// After a blank. Where cells may have spaces, "Room #5" is no comment.
bool starts_remark(const char* at, char delimiter) {
    return *at == '#' && starts_comment(at) && (delimiter == ' ' || is_blank(at[1]) || ends_line(at[1]));
}

/// Whether `mark`, which is a # between blanks, stands for "number" as in "Room # 1".
bool is_number_sign(std::string_view before, const char* mark) {
    const char next = is_blank(mark[1]) ? mark[2] : '\0';
    return next >= '0' && next <= '9' && !before.empty() && !number_in(before, ' ');
}

std::string_view without_remark(std::string_view line) {
    std::size_t at = line.find(" # ");
    for (; at != std::string_view::npos; at = line.find(" # ", at + 1)) {
        std::string_view word = line.substr(0, line.find_last_not_of(" \t", at) + 1);
        word.remove_prefix(word.find_last_of(" \t,;\"") + 1);
        if (!is_number_sign(word, &line[at + 1])) break;
    }
    return line.substr(0, line.find_last_not_of(" \t", at) + 1);
}

/// Whether the line has this delimiter outside quotes and remarks. A tab beside another one only pads.
bool has_delimiter(std::string_view line, char delimiter) {
    line = without_remark(line);
    bool is_quoted = false;
    for (std::size_t at = 0; at < line.size(); ++at) {
        is_quoted = is_quoted != (line[at] == '"');
        const bool pads = line[at] == '\t' && (at == 0 || line.substr(at - 1, 3).find_first_of(",;") < 3);
        if (line[at] == delimiter && !is_quoted && !pads) return true;
    }
    return false;
}

char find_delimiter(std::string_view text) {
    constexpr std::size_t most_lines = 100;
    constexpr std::array delimiters{'\t', ';', ','};
    std::array<std::size_t, delimiters.size()> lines_with{};
    std::size_t lines = 0;
    while (!text.empty() && lines < most_lines) {
        std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(line.size() + 1, text.size()));
        line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
        if (line.empty() || starts_comment(line.data())) continue;
        ++lines;
        for (std::size_t index = 0; index < delimiters.size(); ++index)
            lines_with[index] += has_delimiter(line, delimiters[index]) ? 1U : 0U;
    }
    const auto* most = std::max_element(lines_with.begin(), lines_with.end());
    return *most > 0 && 2 * *most >= lines ? delimiters[static_cast<std::size_t>(most - lines_with.begin())]
                                           : ' ';
}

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
    // Excel's own way to name the delimiter.
    if (file.text.starts_with("sep=") && !ends_line(at_[4]) && ends_line(at_[5])) {
        delimiter_ = at_[4];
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
    const char* end = at_ + 1;
    for (; *end != '\0' && (*end != '\n' || quote == '"'); ++end) {
        if (*end == quote && *++end != quote) break;
    }
    const bool is_closed = end - at_ >= 2 && end[-1] == quote;
    if (!is_closed || !(is_blank(*end) || ends_line(*end) || *end == delimiter)) {
        if (quote == '"') file_.reject(line_, "a quote is not closed, or text follows it");
        return std::nullopt;
    }
    const std::string_view inside(at_ + 1, end - 1);
    next_line_ += static_cast<std::size_t>(std::count(inside.begin(), inside.end(), '\n'));
    at_ = end;
    if (inside.find(quote) == std::string_view::npos) return inside;
    std::string& text = unescaped_.emplace_back();
    for (std::size_t at = 0; at < inside.size(); at += inside[at] == quote ? 2U : 1U) text += inside[at];
    return text;
}

std::string_view RowSplitter::take_cell(char delimiter) {
    if (*at_ == '"' || *at_ == '\'') {
        if (const auto quoted = take_quoted(delimiter)) return trimmed(*quoted);
    }
    const char* first = at_;
    for (; !ends_line(*at_) && !parts_cells(*at_, delimiter); ++at_) {
        const bool is_at_mark = is_blank(*at_) && starts_remark(at_ + 1, delimiter);
        if (is_at_mark && ends_at_remark(trimmed({first, at_}), delimiter)) break;
    }
    return trimmed({first, at_});
}

// No number has a # in it, but other text may.
bool RowSplitter::ends_at_remark(std::string_view cell, char delimiter) {
    if (number_in(cell, delimiter)) return true;
    const bool is_remark = !is_number_sign(cell, at_ + 1);
    bool& has_doubted = is_remark ? has_doubted_remark_ : has_doubted_sign_;
    if (watches_cells_ && !has_doubted) {
        has_doubted = true;
        file_.warn(line_,
                   fmt::format("the # after '{:.60}' is taken as {}, and so are any like it; quotes round "
                               "the cell settle where it ends",
                               cell, is_remark ? "the start of a comment" : "part of the cell"));
    }
    return is_remark;
}

// Prose has a space after its mark, and a hashtag has none.
void RowSplitter::doubt_comment(const char* start) {
    if (row_width_.value_or(0) < 2 || has_doubted_comment_) return;
    const std::string_view comment(start, std::strcspn(start, "\n"));
    const std::size_t text = comment.find_first_not_of("#%/");
    if (text == std::string_view::npos || is_blank(comment[text])) return;
    std::size_t cells = 1;
    for (std::size_t at = 1; at + 1 < comment.size(); ++at) {
        const bool pads = delimiter_ == ' ' && is_blank(comment[at + 1]);
        if (parts_cells(comment[at], delimiter_) && !pads) ++cells;
    }
    if (cells != row_width_) return;
    has_doubted_comment_ = true;
    file_.warn(line_,
               fmt::format("'{:.60}' looks like a row, but is passed over as a comment, and so are any like "
                           "it; if it is a row, put quotes round its first cell",
                           comment));
}

void RowSplitter::split_row(char delimiter) {
    cells_.clear();
    for (skip_padding(delimiter); !ends_line(*at_) && !starts_remark(at_, delimiter);
         skip_padding(delimiter)) {
        cells_.push_back(take_cell(delimiter));
        skip_padding(delimiter);
        if (*at_ == delimiter) {
            ++at_;
        } else if (delimiter != ' ' && !ends_line(*at_) && !starts_remark(at_, delimiter)) {
            file_.reject(line_, "text follows a closing quote");
        }
    }
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
}

bool RowSplitter::next() {
    unescaped_.clear();
    for (cells_.clear(); cells_.empty() && *at_ != '\0'; skip_line()) {
        line_ = next_line_;
        // Where files were joined, each may have brought its byte-order mark.
        constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
        if (*at_ == byte_order_mark[0] &&
            std::strncmp(at_, byte_order_mark.data(), byte_order_mark.size()) == 0)
            at_ += byte_order_mark.size();
        const char* start = at_;
        while (is_blank(*start)) ++start;
        if (starts_comment(start)) {
            doubt_comment(start);
            continue;
        }
        split_row(delimiter_);
        // Numbers with spaces between them cannot be one cell, whatever the other lines have.
        if (delimiter_ != ' ' && cells_.size() == 1 && cells_[0].data() == start &&
            cells_[0].find_first_not_of("0123456789 \t") == std::string_view::npos &&
            cells_[0].find_first_of(" \t") != std::string_view::npos) {
            at_ = start;
            split_row(' ');
        }
    }
    return !cells_.empty();
}

std::optional<double> number_in(std::string_view cell, char delimiter) {
    std::string with_point;
    if (const std::size_t comma = cell.find(','); comma != std::string_view::npos) {
        const bool may_mark_thousands = cell.size() - comma == 4 && !cell.starts_with("0,");
        if (delimiter == ',' || may_mark_thousands) return std::nullopt;
        with_point = cell;
        with_point[comma] = '.';
        cell = with_point;
    }
    if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
    double value = 0;
    const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
    if (error != std::errc() || end != cell.data() + cell.size() || !std::isfinite(value))
        return std::nullopt;
    return value;
}

}  // namespace lazywarp::detail
