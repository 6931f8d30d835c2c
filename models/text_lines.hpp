#pragma once

#include <algorithm>
#include <cctype>
#include <iterator>
#include <string>
#include <string_view>

namespace lazywarp::models {

/// The lines of a text, without their ends, for a range-based loop.
class TextLines {
public:
    explicit TextLines(std::string_view text) : rest_(text) { ++*this; }

    static std::string_view first_line(std::string_view text) { return text.substr(0, text.find('\n')); }

    /// Removes the first line from `text`, with its end, and returns it.
    static std::string_view take_line(std::string_view& text) {
        const std::string_view line = first_line(text);
        text.remove_prefix(std::min(line.size() + 1, text.size()));
        return line;
    }

    TextLines begin() const { return *this; }
    static std::default_sentinel_t end() { return {}; }
    bool operator==(std::default_sentinel_t /*end*/) const { return has_ended_; }
    std::string_view operator*() const { return line_; }
    void operator++() {
        has_ended_ = rest_.empty();
        line_ = take_line(rest_);
    }

private:
    /// The text after the present line.
    std::string_view rest_;
    std::string_view line_;
    bool has_ended_ = false;
};

inline std::string_view trim_blanks(std::string_view text) {
    text = text.substr(0, text.find_last_not_of(" \t") + 1);
    return text.substr(std::min(text.find_first_not_of(" \t"), text.size()));
}

inline std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& letter : lower) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return lower;
}

}  // namespace lazywarp::models
