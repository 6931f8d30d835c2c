#pragma once

#include <deque>
#include <lazywarp/input_file.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lazywarp::detail {

/// Cuts a text into rows of cells, with quotes as in RFC 4180, for `TableReader`.
///
/// It passes over blank lines and two kinds of comment. A comment line starts with #, % or //. A trailing
/// comment follows the cells of a row, and starts with #. As a cell may have these characters too, some texts
/// can be read in two ways. The splitter then takes the likelier one, and can warn of it.
class RowSplitter {
public:
    /// Takes the delimiter that most of the first lines have: a tab, a semicolon or a comma, or else spaces.
    explicit RowSplitter(const InputFile& file);

    /// From here on, it warns of a ` # ` that may as well be part of a cell as start a comment: once for each
    /// way in which it takes one.
    void warn_of_doubtful_cells() { warns_of_cells_ = true; }
    /// From here on, it warns of the first comment line that may as well be a row of this many cells.
    void warn_of_doubtful_comments(std::size_t columns) { row_width_ = columns; }

    /// Moves to the next row, or at first to the first. Returns false at the end.
    bool next();
    /// The row's cells, trimmed, and without the empty ones at the end. They last until the next row.
    const std::vector<std::string_view>& cells() const { return cells_; }
    /// The number of the line on which the row starts, from 1.
    std::size_t line() const { return line_; }
    /// A space stands for any run of spaces and tabs.
    char delimiter() const { return delimiter_; }

private:
    /// Splits the line at the cursor into `cells_`, which stay empty if it is blank or a comment.
    void read_line();
    void split_row(char delimiter);
    std::string_view take_cell(char delimiter);
    /// Takes the quoted cell at the cursor. Returns nothing if the apostrophe there is no quote.
    std::optional<std::string_view> take_quoted(char delimiter);
    /// Turns each doubled quote into a single one.
    std::string_view unescape(std::string_view quoted, char quote);
    /// Moves the cursor past blanks that are not the delimiter itself.
    void skip_padding(char delimiter);
    /// Moves the cursor to the start of the next line.
    void skip_line();
    /// With the cursor at a blank before a #, decides whether a comment starts there, or the `cell` goes on.
    bool comment_ends_cell(std::string_view cell, char delimiter);
    void warn_if_comment_looks_like_row(const char* start);

    const InputFile& file_;
    /// The cursor. The text ends with a NUL and has no other, so looking ahead needs no check of its length.
    const char* at_;
    char delimiter_;
    bool warns_of_cells_ = false;
    /// The number of cells that makes a comment line look like a row.
    std::optional<std::size_t> row_width_;
    // Each kind of warning is given only once.
    bool has_warned_of_comment_line_ = false;
    bool has_warned_of_trailing_comment_ = false;
    bool has_warned_of_number_sign_ = false;
    std::size_t line_ = 1;
    std::size_t next_line_ = 1;
    std::vector<std::string_view> cells_;
    /// The text of those cells that differ from the file's. A deque keeps it in place as it grows.
    std::deque<std::string> unescaped_;
};

/// Reads a cell as a finite number. It may have a sign and an exponent. It may have a decimal comma too,
/// unless the delimiter is a comma, or the comma could mark thousands.
std::optional<double> number_in(std::string_view cell, char delimiter);

/// Whether a comma or a point at this place could mark thousands, as exactly three characters follow it.
inline bool could_mark_thousands(std::string_view number, std::size_t place) {
    return place + 4 == number.size();
}

}  // namespace lazywarp::detail
