#include "models/epidemic/edge_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <lazywarp/error.hpp>
#include <sstream>

#include "models/text_lines.hpp"

namespace lazywarp::models {
namespace {

using Header = TableOptions::Header;

/// What a program has made of a person's number is no further person.
std::string_view person_in(const TableReader& row, std::size_t column) {
    const std::string_view name = row.text(column);
    if (name.empty()) row.reject(fmt::format("a row needs two people, but column {} is empty", column + 1));
    const auto* rest = std::find_if(name.begin(), name.end(), [](char c) { return c < '0' || c > '9'; });
    if (rest == name.end()) return name;
    if (rest > name.begin() && std::string_view(rest, name.end()) == ".0") return {name.begin(), rest};
    constexpr std::array<std::string_view, 8> missing{"NaN", "nan",  "NA",   "N/A",
                                                      "n/a", "NULL", "null", "inf"};
    if (std::find(missing.begin(), missing.end(), name) != missing.end() || name == "#N/A" ||
        (name.starts_with('#') && name.ends_with('!')))
        row.reject(
            fmt::format("'{}' marks a missing value, not a person; drop the row, or rename them", name));
    if (rest > name.begin() && name.find("E+") != std::string_view::npos)
        row.reject(fmt::format("'{:.60}' is a number that a spreadsheet has rounded; save the column as text",
                               name));
    return name;
}

/// Its rows might pass for edges.
const InputFile& refuse_other_formats(const InputFile& file) {
    const std::string_view start = std::string_view(file.text).substr(0, 4096);
    const std::size_t at = std::min(start.find_first_not_of(" \t\n"), start.size());
    for (const std::string_view mark : {"<", "{", "[", "*Vertices", "*vertices", "graph [", "graph {",
                                        "digraph ", "graph\n", "Creator \"", "@prefix"}) {
        if (!start.substr(at).starts_with(mark)) continue;
        file.reject(
            static_cast<std::size_t>(std::count(start.begin(), start.begin() + at, '\n')) + 1,
            "this is no list of edges, which has two people on each line, but a file of another format");
    }
    return file;
}

/// NetworkX writes a node that is a tuple as "(0, 1)", with no quotes, and the delimiter cuts it in two.
void refuse_cut_names(const TableReader& row) {
    std::optional<std::string_view> unclosed;
    for (std::size_t column = 0; column < row.cells(); ++column) {
        const std::string_view cell = row.text(column);
        const auto opened = std::count(cell.begin(), cell.end(), '(');
        const auto closed = std::count(cell.begin(), cell.end(), ')');
        if (unclosed && closed > 0) {
            row.reject(
                fmt::format("'{:.60}' is part of a name in brackets, which has a comma or a space in it; put "
                            "a tab between the two people, or quotes round each",
                            *unclosed));
        }
        if (opened > closed) unclosed = cell;
    }
}

bool is_matrix_market(const InputFile& file) { return file.text.starts_with("%%MatrixMarket"); }

/// The words of a comment, after its marks.
std::vector<std::string> words_of_comment(std::string_view line) {
    std::string text(line.substr(std::min(line.find_first_not_of("#%"), line.size())));
    std::replace_if(
        text.begin(), text.end(), [](char c) { return c == ',' || c == ';'; }, ' ');
    std::istringstream words(text);
    return {std::istream_iterator<std::string>(words), {}};
}

/// KONECT's files start with "% sym", "% asym" or "% bip". Empty for any other.
std::string konect_kind(const InputFile& file) {
    if (!file.text.starts_with('%')) return "";
    const std::vector<std::string> words = words_of_comment(TextLines::first_line(file.text));
    return !words.empty() && (words[0] == "sym" || words[0] == "asym" || words[0] == "bip") ? words[0] : "";
}

/// SNAP's files name their columns in their last comment: "# FromNodeId ToNodeId Sign".
std::vector<std::string> words_of_last_comment(const InputFile& file) {
    std::string_view last;
    for (const std::string_view line : TextLines(file.text)) {
        if (trim_blanks(line).empty()) continue;
        if (!line.starts_with('#')) break;
        last = line;
    }
    return words_of_comment(last);
}

/// Where a frame's columns have no names, pandas writes the header ",0,1".
bool has_numbered_header(const InputFile& file) {
    TableReader rows(file, {.header = Header::no, .ragged = true});
    if (!rows.next() || rows.cells() < 3 || !rows.text(0).empty()) return false;
    for (std::size_t column = 1; column < rows.cells(); ++column) {
        if (rows.text(column) != std::to_string(column - 1)) return false;
    }
    return rows.next() && !rows.text(0).empty();
}

/// Some formats settle whether there is a header, which the rows alone might not show.
TableOptions settle_header(const InputFile& file, TableOptions options, bool has_only_people) {
    if (options.header != Header::automatic) return options;
    if (has_only_people) {
        options.header = Header::no;
    } else if (is_matrix_market(file)) {
        // With a column of values, the line of sizes is as wide as a row.
        if (TableReader(file, {.header = Header::no, .ragged = true}).columns() == 3)
            options.header = Header::yes;
    } else if (has_numbered_header(file)) {
        options.header = Header::yes;
    }
    return options;
}

/// In lower case, and without spaces and underscores.
std::string plain_name(std::string_view name) {
    std::string plain = lower_case(name);
    std::erase_if(plain, [](char letter) { return letter == ' ' || letter == '_'; });
    return plain;
}

/// Empty unless just one column has it.
std::optional<std::size_t> place_of(const std::vector<std::string>& names, std::string_view name) {
    const auto is_it = [wanted = plain_name(name)](const std::string& other) {
        return plain_name(other) == wanted;
    };
    if (std::count_if(names.begin(), names.end(), is_it) != 1) return std::nullopt;
    return static_cast<std::size_t>(std::find_if(names.begin(), names.end(), is_it) - names.begin());
}

constexpr std::array<std::pair<std::string_view, std::string_view>, 11> names_of_ends{{
    {"source", "target"},
    {"source", "destination"},
    {"src", "dst"},
    {"src", "dest"},
    {"from", "to"},
    {"FromNodeId", "ToNodeId"},
    {"node1", "node2"},
    {"id1", "id2"},
    {"person1", "person2"},
    {"user1", "user2"},
    {"u", "v"},
}};

}  // namespace

EdgeTable::EdgeTable(const InputFile& file, const EdgeListOptions& options, bool has_only_people)
    : file_(refuse_other_formats(file)),
      has_only_people_(has_only_people),
      options_(settle_header(file, options.table, has_only_people)),
      rows_(file, options_),
      has_brackets_(file.text.find('(') != std::string::npos),
      names_(rows_.header().empty() ? words_of_last_comment(file) : rows_.header()) {
    if (!next()) file.reject(1, "this is no list of edges: it has no rows");
    if (rows_.header().empty() && names_.size() != rows_.columns()) names_.clear();

    if (!options.columns.empty()) {
        ends_ = given_columns(options.columns);
    } else if (const auto declared = declared_columns()) {
        ends_ = *declared;
    } else {
        ends_ = filled_columns();
        are_ends_by_cells_ = true;
    }
    if (!options.weights.empty() && !has_only_people) {
        weight_column_ = column_named(options.weights);
        if (*weight_column_ == ends_[0] || *weight_column_ == ends_[1])
            throw UsageError(
                fmt::format("--weights names the column '{}', which holds people", options.weights));
    }
    is_bipartite_ = has_two_sets();
}

bool EdgeTable::next() {
    if (!rows_.next()) return false;
    if (has_brackets_) refuse_cut_names(rows_);
    if (has_only_people_ && rows_.cells() > 2)
        rows_.reject("a name here has a space or a comma; have NetworkX write the list with delimiter='\\t'");
    if (are_ends_by_cells_ && rows_.cells() > ends_[1] + 1) ask_for_columns();
    return true;
}

std::string_view EdgeTable::person(std::size_t end) {
    const std::string_view name = person_in(rows_, ends_[end]);
    if (!is_bipartite_) return name;
    return name_with_side_.assign(ends_[end] < ends_[1 - end] ? "left " : "right ").append(name);
}

bool EdgeTable::may_start_with_counts() const {
    return options_.header == Header::automatic && rows_.columns() == 2 && rows_.counts().empty() &&
           !is_bipartite_;
}

std::size_t EdgeTable::column_named(std::string_view name) const {
    const bool is_number = name.find_first_not_of("0123456789") == std::string_view::npos;
    if (const auto place = place_of(names_, name); place && rows_.header().empty() && !is_number)
        return *place;
    const bool has_third_weight = !konect_kind(file_).empty() || is_matrix_market(file_);
    return rows_.column(has_third_weight && name == "weight" ? "3" : name);
}

EdgeTable::Columns EdgeTable::given_columns(const std::string& choice) const {
    const std::size_t comma = choice.find(',');
    if (comma != std::string::npos) {
        const Columns columns{column_named(choice.substr(0, comma)), column_named(choice.substr(comma + 1))};
        if (columns[0] != columns[1]) return columns;
    }
    throw UsageError(fmt::format("--columns must name two columns, as in 1,2, not '{}'", choice));
}

std::optional<EdgeTable::Columns> EdgeTable::declared_columns() const {
    if (rows_.columns() >= 2 && (!konect_kind(file_).empty() || is_matrix_market(file_)))
        return Columns{0, 1};
    std::vector<Columns> found;
    for (const auto& [first, second] : names_of_ends) {
        const auto from = place_of(names_, first);
        const auto to = place_of(names_, second);
        if (from && to) found.push_back({*from, *to});
    }
    if (found.size() == 1) return found.front();
    // A first column without a name is the index of a frame of pandas or R.
    if (names_.size() == 3 && rows_.columns() == 3 && names_[0].empty()) return Columns{1, 2};
    return std::nullopt;
}

EdgeTable::Columns EdgeTable::filled_columns() const {
    std::vector<std::size_t> filled;
    for (std::size_t column = 0; column < rows_.columns(); ++column) {
        if (rows_.columns() == 2 || !rows_.text(column).empty()) filled.push_back(column);
    }
    if (filled.size() < 2) rows_.reject("this is no list of edges: a row needs two people");
    if (filled.size() > 2) ask_for_columns();
    return {filled[0], filled[1]};
}

// --columns would make a network of almost any file, so it is advised only for what has the shape of a table
// of edges.
void EdgeTable::ask_for_columns() const {
    const std::size_t columns = rows_.columns();
    std::size_t count = 0;
    bool is_ragged = false;
    for (TableReader rows(file_, {options_.header, options_.header_option, true}); rows.next(); ++count)
        is_ragged = is_ragged || rows.cells() != rows_.cells();
    if (is_ragged && rows_.header().empty()) {
        rows_.reject(
            "this is no table of edges, as its rows differ in length; a row needs one edge, and names with "
            "spaces need a tab between them");
    }
    if (columns > 3 && (count == columns || count + 1 == columns))
        rows_.reject(
            "this is square, and may be a matrix; a row needs one edge, under a header such as "
            "source,target");
    rows_.reject(
        fmt::format("there are {} columns{}{}; say which two hold the people, with --columns A,B. {}",
                    columns, names_.empty() ? "" : ": ", fmt::join(names_, ", "),
                    names_.empty() ? "But if names have spaces, put a tab between the two people"
                                   : "A and B are headers, or numbers from 1"));
}

// Its two columns are then two sets of people, each numbered on its own.
bool EdgeTable::has_two_sets() const {
    if (!is_matrix_market(file_)) return konect_kind(file_) == "bip";
    if (rows_.counts().size() == 3) return rows_.counts()[0] != rows_.counts()[1];
    return rows_.header().size() == 3 && rows_.header()[0] != rows_.header()[1];
}

}  // namespace lazywarp::models
