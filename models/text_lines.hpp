#pragma once

#include <algorithm>
#include <iterator>
#include <string_view>

namespace lazywarp::models {

/// The lines of a text, without their ends, for a range-based loop.
class TextLines {
public:
    explicit TextLines(std::string_view text) : rest_(text), line_(first_line(text)) {}

    static std::string_view first_line(std::string_view text) { return text.substr(0, text.find('\n')); }

    TextLines begin() const { return *this; }
    static std::default_sentinel_t end() { return {}; }
    bool operator==(std::default_sentinel_t /*end*/) const { return rest_.empty(); }
    std::string_view operator*() const { return line_; }
    void operator++() { *this = TextLines(rest_.substr(std::min(line_.size() + 1, rest_.size()))); }

private:
    std::string_view rest_;
    std::string_view line_;
};

inline std::string_view trim_blanks(std::string_view text) {
    text = text.substr(0, text.find_last_not_of(" \t") + 1);
    return text.substr(std::min(text.find_first_not_of(" \t"), text.size()));
}

}  // namespace lazywarp::models
