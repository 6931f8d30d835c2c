#include "models/epidemic/networkx.hpp"

#include <fmt/format.h>

#include <charconv>
#include <lazywarp/error.hpp>

#include "models/text_lines.hpp"

namespace lazywarp::models {
namespace {

constexpr std::string_view cell_gaps = " \t,;";

struct AttributedRow {
    std::string_view people;
    /// What stands between the braces.
    std::string_view attributes;
};

/// A spreadsheet may have put quotes round the dictionary, and empty cells after it.
std::optional<AttributedRow> split_row(std::string_view line) {
    const std::size_t open = std::min(line.find("{}"), line.find("{'"));
    const std::size_t close = line.find_last_not_of(" \t,;\"");
    if (open == std::string_view::npos || line[close] != '}') return std::nullopt;
    std::string_view people = line.substr(0, open);
    if (people.ends_with('"')) people.remove_suffix(1);
    if (people.empty() || cell_gaps.find(people.back()) == std::string_view::npos) return std::nullopt;
    return AttributedRow{people.substr(0, people.find_last_not_of(cell_gaps) + 1),
                         line.substr(open + 1, close - open - 1)};
}

/// Up to the first comma that is in no string and no brackets.
std::string_view first_item(std::string_view items) {
    char quote = 0;
    int depth = 0;
    for (std::size_t at = 0; at < items.size(); ++at) {
        const char c = items[at];
        if (quote != 0) {
            if (c == '\\') ++at;
            if (c == quote) quote = 0;
            continue;
        }
        if (c == '\'' || c == '"') quote = c;
        if (c == '(' || c == '[' || c == '{') ++depth;
        if (c == ')' || c == ']' || c == '}') --depth;
        if (c == ',' && depth == 0) return items.substr(0, at);
    }
    return items;
}

/// `label` is a key in quotes, and a colon.
std::optional<std::string_view> attribute(std::string_view items, std::string_view label) {
    while (!items.empty()) {
        const std::string_view item = first_item(items);
        items.remove_prefix(std::min(item.size() + 1, items.size()));
        if (trim_blanks(item).starts_with(label)) return trim_blanks(trim_blanks(item).substr(label.size()));
    }
    return std::nullopt;
}

/// NumPy 2 writes its numbers as np.float64(0.5), and one that came from a file may still be a string.
std::optional<double> python_number(std::string_view text) {
    if (text.starts_with("np.") && text.ends_with(')'))
        text = text.substr(0, text.size() - 1).substr(text.find('(') + 1);
    if (text.size() > 2 && text.front() == '\'' && text.back() == '\'')
        text = text.substr(1, text.size() - 2);
    double number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    return error == std::errc() && end == text.end() ? std::optional(number) : std::nullopt;
}

bool starts_with_attributes(std::string_view text) {
    for (const std::string_view line : TextLines(text)) {
        const std::string_view row = trim_blanks(line);
        if (!row.empty() && !row.starts_with('#') && !row.starts_with('%')) return split_row(row).has_value();
    }
    return false;
}

}  // namespace

std::optional<AttributedEdges> split_attributes(const InputFile& file, const std::string& weight_key) {
    if (!starts_with_attributes(file.text)) return std::nullopt;
    const std::string label = fmt::format("'{}':", weight_key);
    AttributedEdges edges{{file.path, "", file.warnings}, {}};
    bool has_weights = false;
    for (const std::string_view line : TextLines(file.text)) {
        const auto row = split_row(line);
        edges.file.text.append(row ? row->people : line).push_back('\n');
        if (weight_key.empty()) continue;
        const auto text = row ? attribute(row->attributes, label) : std::nullopt;
        const std::optional<double> weight = text ? python_number(*text) : 1.0;
        if (!weight)
            file.reject(edges.weights.size() + 1,
                        fmt::format("{} must be a number, not {:.60}", weight_key, *text));
        edges.weights.push_back(*weight);
        has_weights = has_weights || text.has_value();
    }
    if (!weight_key.empty() && !has_weights)
        throw UsageError(
            fmt::format("--weights: no edge in {} has the attribute '{}'", file.path, weight_key));
    return edges;
}

}  // namespace lazywarp::models
