#pragma once

#include <lazywarp/input_file.hpp>
#include <vector>

#include "models/fabric/input/units.hpp"

namespace lazywarp::fabric {

/// Reads a file line by line, as words. Its lines differ in shape, so it is no table.
///
/// Spaces, tabs and semicolons part words. So do commas, in a line that has none of those between two words;
/// in any other, a comma is a decimal one. Quotes hold a word together, and `#` or `{` starts a comment.
class LineReader {
public:
    explicit LineReader(const InputFile& file) : file_(file), rest_(file.text) {}

    /// Moves to the next line that has words. False if there is none.
    bool next();
    /// The same, but passes over a title or a header: lines that start with something else than a number.
    bool next_with_number();

    std::size_t line() const { return line_; }
    std::size_t size() const { return words_.size(); }
    std::string_view operator[](std::size_t index) const { return words_[index]; }
    /// The line from this word to the end of the last.
    std::string_view from(std::size_t index) const;

    [[noreturn]] void reject(const std::string& reason) const {
        file_.reject(std::max<std::size_t>(line_, 1), reason);
    }
    /// Calls `read`, and turns a `BadValue` into an error that names the file and this line.
    template <class Reader>
    auto reading(Reader read) const {
        try {
            return read();
        } catch (const BadValue& error) {
            reject(error.what());
        }
    }

private:
    void split(std::string_view line);

    const InputFile& file_;
    std::string_view rest_;
    std::size_t lines_read_ = 0;
    /// Of the last that had words.
    std::size_t line_ = 0;
    std::vector<std::string_view> words_;
};

}  // namespace lazywarp::fabric
