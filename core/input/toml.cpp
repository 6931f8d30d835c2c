#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <lazywarp/error.hpp>
#include <lazywarp/toml.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace lazywarp {
namespace {

/// toml++ recurses for each level of brackets and for each dot in a key, so a file could overflow the stack.
/// This is far more than an input file needs.
constexpr int most_levels = 16;

bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }
bool is_in_bare_key(char c) { return !is_ascii(c) || std::isalnum(c) != 0 || c == '_' || c == '-'; }

/// The length of the string that `text` starts with, with its quotes. One that is not closed takes all the
/// rest.
std::size_t toml_string_length(std::string_view text) {
    const char quote = text.front();
    const std::string triple(3, quote);
    const bool is_multiline = text.starts_with(triple);
    const std::string closing = is_multiline ? triple : std::string(1, quote);
    std::size_t at = closing.size();
    while (at < text.size() && !text.substr(at).starts_with(closing)) {
        const bool escapes_next = quote == '"' && text[at] == '\\';
        at += escapes_next ? 2U : 1U;
    }
    // Quotes just before the closing three belong to the string.
    const std::size_t end = is_multiline ? text.find_first_not_of(quote, at) : at + 1;
    return std::min(end, text.size());
}

/// The length of the comment, string, bare word or single character that `text` starts with.
std::size_t token_length(std::string_view text) {
    const char first = text.front();
    if (first == '#') return std::min(text.find('\n'), text.size());
    if (first == '"' || first == '\'') return toml_string_length(text);
    if (!is_in_bare_key(first)) return 1;
    return static_cast<std::size_t>(std::ranges::find_if_not(text, is_in_bare_key) - text.begin());
}

/// Follows how deeply a text is nested, token by token.
struct TomlNesting {
    /// The brackets and braces that are open.
    int brackets = 0;
    /// The dots in the present key or value.
    int dots = 0;

    void pass(char first_of_token) {
        switch (first_of_token) {
        case '[':
        case '{':
            ++brackets;
            break;
        case ']':
        case '}':
            if (brackets > 0) --brackets;
            break;
        case '.':
            ++dots;
            break;
        case '=':
        case ',':
        case '\n':
            dots = 0;
            break;
        default:
            break;
        }
    }
    int levels() const { return brackets + dots; }
};

/// Whether the token is a bare key with letters beyond ASCII, which TOML 1.0 refuses. `rest` follows it.
bool is_accented_key(std::string_view token, std::string_view rest) {
    if (!is_in_bare_key(token.front()) || std::ranges::all_of(token, is_ascii)) return false;
    const std::size_t next = rest.find_first_not_of(" \t");
    return next != std::string_view::npos && (rest[next] == '=' || rest[next] == '.');
}

/// A file's text, made fit for toml++.
struct PreparedToml {
    std::string text;
    /// Where each table header starts in `text`.
    std::vector<std::size_t> headers;
};

/// Puts quotes round keys with accents, refuses nesting that is too deep, and notes the table headers.
PreparedToml prepare_toml(const InputFile& file) {
    PreparedToml prepared;
    TomlNesting nesting;
    bool at_line_start = true;
    for (std::string_view rest = file.text; !rest.empty();) {
        const std::string_view token = rest.substr(0, token_length(rest));
        rest.remove_prefix(token.size());
        const char first = token.front();
        if (first == '[' && nesting.brackets == 0 && at_line_start) {
            prepared.headers.push_back(prepared.text.size());
        }
        if (first != ' ' && first != '\t') at_line_start = first == '\n';
        nesting.pass(first);
        if (nesting.levels() > most_levels) {
            const auto line = static_cast<std::size_t>(std::ranges::count(prepared.text, '\n')) + 1;
            file.reject(line, fmt::format("nested deeper than the limit of {} levels", most_levels));
        }
        if (is_accented_key(token, rest)) {
            prepared.text += fmt::format("\"{}\"", token);
        } else {
            prepared.text += token;
        }
    }
    return prepared;
}

/// toml++ takes time quadratic in the number of dotted keys. So a file that is one long array of tables is
/// cut into pieces, at the places returned here. Any other file is not cut.
std::vector<std::size_t> cuts_of(const PreparedToml& prepared) {
    // Smaller pieces spend less on the quadratic part, and more on starting the parser.
    constexpr std::size_t tables_per_piece = 256;
    constexpr std::string_view array_opening = "[[";
    const std::string_view text = prepared.text;
    if (prepared.headers.empty() || !text.substr(prepared.headers.front()).starts_with(array_opening)) {
        return {};
    }
    const std::string_view from_name = text.substr(prepared.headers.front() + array_opening.size());
    if (from_name.empty()) return {};
    const std::string name(from_name.substr(0, token_length(from_name)));
    const std::string element_header = "[[" + name + "]]";
    const std::string subtable_start = '[' + name + '.';
    std::vector<std::size_t> cuts;
    std::size_t tables = 0;
    for (const std::size_t at : prepared.headers) {
        if (text.substr(at).starts_with(element_header)) {
            ++tables;
            if (tables % tables_per_piece == 0) cuts.push_back(at);
        } else if (!text.substr(at).starts_with(subtable_start)) {
            return {};
        }
    }
    return cuts;
}

/// Moves the tables of a later piece, which has only the one array, to the end of that array in `root`.
void append_toml_piece(toml::table& root, toml::table& piece) {
    const auto [name, tables] = *piece.begin();
    for (toml::node& table : *tables.as_array()) root[name].as_array()->push_back(std::move(table));
}

}  // namespace

toml::table parse_toml(const InputFile& file) {
    // A file in UTF-16 that was within the limit may have grown by half on its way to UTF-8.
    if (file.text.size() > most_toml_bytes / 2 * 3) {
        throw UsageError(file.path + " is larger than the limit of 64M");
    }
    const PreparedToml prepared = prepare_toml(file);
    std::vector<std::size_t> ends = cuts_of(prepared);
    ends.push_back(prepared.text.size());
    toml::table root;
    std::size_t start = 0;
    std::ptrdiff_t lines_before = 0;
    for (const std::size_t end : ends) {
        const std::string_view text = std::string_view(prepared.text).substr(start, end - start);
        try {
            // The second argument is meant for a path. `toml_line` reads the number back from it.
            toml::table piece = toml::parse(text, std::to_string(lines_before));
            if (start == 0) {
                root = std::move(piece);
            } else {
                append_toml_piece(root, piece);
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
