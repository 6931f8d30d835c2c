#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/toml.hpp>

namespace lazywarp {
namespace {

constexpr int most_levels = 16;

bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }
bool is_in_bare_key(char c) { return !is_ascii(c) || std::isalnum(c) != 0 || c == '_' || c == '-'; }

/// The length of the comment, string, bare word or single character that `text` starts with.
std::size_t token_length(std::string_view text) {
    const char first = text.front();
    if (first == '#') return std::min(text.find('\n'), text.size());
    if (is_in_bare_key(first)) {
        return static_cast<std::size_t>(std::find_if_not(text.begin(), text.end(), is_in_bare_key) -
                                        text.begin());
    }
    if (first != '"' && first != '\'') return 1;
    const std::string quote(text.starts_with(std::string(3, first)) ? 3 : 1, first);
    std::size_t at = quote.size();
    while (at < text.size() && !text.substr(at).starts_with(quote))
        at += first == '"' && text[at] == '\\' ? 2U : 1U;
    // Quotes just before the closing three belong to the string.
    return std::min(quote.size() == 3 ? text.find_first_not_of(first, at) : at + 1, text.size());
}

struct PreparedToml {
    std::string text;
    /// Where each table header starts.
    std::vector<std::size_t> headers;
};

/// Quotes the bare keys that TOML 1.0 would refuse for their accents. It also limits nesting, since toml++
/// recurses once for each dot in a key.
PreparedToml prepare_toml(const InputFile& file) {
    std::string prepared;
    std::vector<std::size_t> headers;
    bool at_line_start = true;
    int brackets = 0;
    int dots = 0;
    for (std::string_view rest = file.text; !rest.empty();) {
        const std::string_view token = rest.substr(0, token_length(rest));
        rest.remove_prefix(token.size());
        const char first = token.front();
        if (first == '[' && brackets == 0 && at_line_start) headers.push_back(prepared.size());
        at_line_start = first == '\n' || (at_line_start && (first == ' ' || first == '\t'));
        if (first == '[' || first == '{') ++brackets;
        if (first == ']' || first == '}') brackets = std::max(brackets - 1, 0);
        dots = first == '=' || first == ',' || first == '\n' ? 0 : dots + (first == '.' ? 1 : 0);
        if (brackets + dots > most_levels) {
            throw UsageError(fmt::format("{}:{}: nested deeper than the limit of {} levels", file.path,
                                         std::count(prepared.begin(), prepared.end(), '\n') + 1,
                                         most_levels));
        }
        const std::size_t next = std::min(rest.find_first_not_of(" \t"), rest.size());
        const bool is_key = is_in_bare_key(first) && rest.substr(next, 1).find_first_of("=.") == 0;
        const bool needs_quotes = is_key && !std::all_of(token.begin(), token.end(), is_ascii);
        prepared.append(needs_quotes ? 1 : 0, '"').append(token).append(needs_quotes ? 1 : 0, '"');
    }
    return {std::move(prepared), std::move(headers)};
}

/// toml++ takes time quadratic in the number of dotted keys. So a file that is one long array of tables is
/// cut into pieces, at the places returned here.
std::vector<std::size_t> cuts_of(const PreparedToml& prepared) {
    constexpr std::size_t tables_per_piece = 256;
    const std::string_view text = prepared.text;
    if (prepared.headers.empty() || !text.substr(prepared.headers.front()).starts_with("[[")) return {};
    const std::string_view first = text.substr(prepared.headers.front() + 2);
    const std::string name(first.substr(0, token_length(first.empty() ? " " : first)));
    std::vector<std::size_t> cuts;
    std::size_t tables = 0;
    for (const std::size_t at : prepared.headers) {
        if (text.substr(at).starts_with("[[" + name + "]]")) {
            if (++tables % tables_per_piece == 0) cuts.push_back(at);
        } else if (!text.substr(at).starts_with('[' + name + '.')) {
            return {};
        }
    }
    return cuts;
}

}  // namespace

toml::table parse_toml(const InputFile& file) {
    // UTF-16 within the limit may have grown by half.
    if (file.text.size() > most_toml_bytes / 2 * 3)
        throw UsageError(file.path + " is larger than the limit of 64M");
    const PreparedToml prepared = prepare_toml(file);
    std::vector<std::size_t> ends = cuts_of(prepared);
    ends.push_back(prepared.text.size());
    toml::table root;
    std::size_t start = 0;
    std::ptrdiff_t lines_before = 0;
    for (const std::size_t end : ends) {
        const std::string_view text = std::string_view(prepared.text).substr(start, end - start);
        try {
            toml::table piece = toml::parse(text, std::to_string(lines_before));
            if (start == 0) {
                root = std::move(piece);
            } else {
                const auto [name, tables] = *piece.begin();
                for (toml::node& table : *tables.as_array())
                    root[name].as_array()->push_back(std::move(table));
            }
        } catch (const toml::parse_error& error) {
            reject_toml(file, error.source(), std::string(error.description()));
        }
        lines_before += std::count(text.begin(), text.end(), '\n');
        start = end;
    }
    return root;
}

// In place of a path, a region has the number of lines before its piece.
std::size_t toml_line(const toml::source_region& where) {
    return where.begin.line + (where.path ? std::stoul(*where.path) : 0);
}

void reject_toml(const InputFile& file, const toml::source_region& where, const std::string& reason) {
    file.reject(toml_line(where), reason);
}

}  // namespace lazywarp
