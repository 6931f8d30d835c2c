#pragma once

#include <deque>
#include <lazywarp/input_file.hpp>
#include <optional>
#include <string_view>
#include <vector>

namespace lazywarp::detail {

/// Cuts a text into rows of cells, with quotes as in RFC 4180. It passes over blank lines and comments.
class RowSplitter {
public:
    /// Takes the delimiter that most of the first lines have: a tab, a semicolon or a comma, or else spaces.
    explicit RowSplitter(const InputFile& file);

    /// From here on, it warns of a ` # ` that may as well be part of a cell as start a comment: once for each
    /// way in which it takes one.
    void watch_cells() { watches_cells_ = true; }
    /// From here on, it warns of the first comment that may as well be a row of this many cells.
    void watch_comments(std::size_t columns) { row_width_ = columns; }

    /// False at the end.
    bool next();
    /// Trimmed, and without the empty ones at the end. They last until the next row.
    const std::vector<std::string_view>& cells() const { return cells_; }
    std::size_t line() const { return line_; }
    char delimiter() const { return delimiter_; }

private:
    void split_row(char delimiter);
    std::string_view take_cell(char delimiter);
    std::optional<std::string_view> take_quoted(char delimiter);
    void skip_padding(char delimiter);
    void skip_line();
    bool ends_at_remark(std::string_view cell, char delimiter);
    void doubt_comment(const char* start);

    const InputFile& file_;
    const char* at_;  // the text ends with a NUL, and has no other
    char delimiter_;
    bool watches_cells_ = false;
    std::optional<std::size_t> row_width_;
    bool has_doubted_comment_ = false;
    bool has_doubted_remark_ = false;
    bool has_doubted_sign_ = false;
    std::size_t line_ = 1;
    std::size_t next_line_ = 1;
    std::vector<std::string_view> cells_;
    std::deque<std::string> unescaped_;
};

/// Takes a sign, an exponent and, unless commas may part cells, a decimal comma that is no thousands' mark.
std::optional<double> number_in(std::string_view cell, char delimiter);

}  // namespace lazywarp::detail
