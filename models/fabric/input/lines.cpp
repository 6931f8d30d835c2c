#include "models/fabric/input/lines.hpp"

namespace lazywarp::fabric {
namespace {

constexpr std::string_view no_break_space = "\u00a0";

/// The length of the separator that `text` starts with, or 0.
std::size_t separator_at(std::string_view text, bool commas_separate) {
    if (text.starts_with(no_break_space)) return no_break_space.size();
    const char first = text.front();
    return first == ' ' || first == '\t' || first == ';' || (first == ',' && commas_separate) ? 1 : 0;
}

void split_into(std::vector<std::string_view>& words, std::string_view line, bool commas_separate) {
    words.clear();
    while (!line.empty() && line.front() != '#' && line.front() != '{') {
        std::size_t length = separator_at(line, commas_separate);
        if (length == 0 && line.front() == '"') {
            const std::size_t closing = std::min(line.find('"', 1), line.size());
            if (closing > 1) words.push_back(line.substr(1, closing - 1));
            length = std::min(closing + 1, line.size());
        } else if (length == 0) {
            while (length < line.size() && separator_at(line.substr(length), commas_separate) == 0) ++length;
            words.push_back(line.substr(0, length));
        }
        line.remove_prefix(length);
    }
}

/// Whether two words have anything but a comma between them.
bool has_gap_without_comma(const std::vector<std::string_view>& words) {
    for (std::size_t index = 1; index < words.size(); ++index) {
        const std::string_view gap(words[index - 1].end(), words[index].begin());
        if (gap.find(',') == std::string_view::npos) return true;
    }
    return false;
}

}  // namespace

void LineReader::split(std::string_view line) {
    split_into(words_, line, true);
    if (has_gap_without_comma(words_)) split_into(words_, line, false);
    // A spreadsheet quotes a whole line that it has taken for one cell.
    if (words_.size() == 1 && line.starts_with('"')) split(words_.front());
}

bool LineReader::next() {
    while (!rest_.empty()) {
        const std::string_view line = rest_.substr(0, rest_.find('\n'));
        rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
        ++lines_read_;
        split(line);
        const bool names_separator = lines_read_ == 1 && line.starts_with("sep=");
        if (words_.empty() || names_separator) continue;
        line_ = lines_read_;
        return true;
    }
    return false;
}

bool LineReader::next_with_number() {
    while (next()) {
        if (is_number(words_.front())) return true;
    }
    return false;
}

std::string_view LineReader::from(std::size_t index) const {
    return {words_[index].begin(), words_.back().end()};
}

}  // namespace lazywarp::fabric
