#include "models/epidemic/contacts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <charconv>
#include <lazywarp/error.hpp>
#include <lazywarp/random.hpp>

namespace lazywarp::models {
namespace {

using Columns = std::array<std::size_t, 2>;

/// `enumerate(connect)` calls `connect(a, b)` for each edge.
template <class Enumerator>
Lists<ObjectId> link(std::size_t people, Enumerator enumerate) {
    Lists<ObjectId> neighbours(people, [&](auto add) {
        enumerate([&](ObjectId a, ObjectId b) {
            if (a == b) return;
            add(a, b);
            add(b, a);
        });
    });
    neighbours.make_sets();
    return neighbours;
}

/// At the first row.
Columns choose_columns(const TableReader& rows, const std::string& choice) {
    if (choice.empty()) {
        std::vector<std::size_t> filled;
        for (std::size_t column = 0; column < rows.columns(); ++column) {
            if (rows.columns() == 2 || !rows.text(column).empty()) filled.push_back(column);
        }
        if (filled.size() == 2) return {filled[0], filled[1]};
        if (filled.size() < 2) rows.reject("this is no list of edges: a row needs two people");
        rows.reject(
            fmt::format("there are {} columns{}{}; say which two hold the people, as in --columns 1,2",
                        rows.columns(), rows.header().empty() ? "" : ": ", fmt::join(rows.header(), ", ")));
    }
    const std::size_t comma = choice.find(',');
    if (comma != std::string::npos) {
        const Columns columns{rows.column(choice.substr(0, comma)), rows.column(choice.substr(comma + 1))};
        if (columns[0] != columns[1]) return columns;
    }
    throw UsageError(fmt::format("--columns must name two columns, as in 1,2, not '{}'", choice));
}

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
void refuse_other_formats(const InputFile& file) {
    const std::string_view start = std::string_view(file.text).substr(0, 4096);
    const std::size_t at = std::min(start.find_first_not_of(" \t\n"), start.size());
    for (const std::string_view mark : {"<", "{", "[", "*Vertices", "*vertices", "graph [", "graph {",
                                        "digraph ", "graph\n", "Creator \"", "@prefix"}) {
        if (!start.substr(at).starts_with(mark)) continue;
        file.reject(
            static_cast<std::size_t>(std::count(start.begin(), start.begin() + at, '\n')) + 1,
            "this is no list of edges, which has two people on each line, but a file of another format");
    }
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
                            "a tab between "
                            "the two people, or quotes round each",
                            *unclosed));
        }
        if (opened > closed) unclosed = cell;
    }
}

/// Whether the file says that its two columns are two sets of people, each numbered on its own. KONECT's
/// files do so on their first line, and a Matrix Market file by a matrix that is not square.
bool has_two_sets(const InputFile& file, const TableReader& rows) {
    const std::string_view line = std::string_view(file.text).substr(0, file.text.find('\n'));
    if (line.starts_with("%%MatrixMarket"))
        return rows.counts().size() == 3 && rows.counts()[0] != rows.counts()[1];
    if (!line.starts_with('%')) return false;
    const std::string_view words = line.substr(std::min(line.find_first_not_of("% \t"), line.size()));
    return words.substr(0, words.find_first_of(" \t")) == "bip";
}

/// Numbers the people on the rows, a batch at a time, so that the look-ups' cache misses overlap.
class EdgeList {
public:
    void add(std::string_view name) {
        names.prefetch(name);
        batch_[waiting_++] = name;
        if (waiting_ == batch_.size()) flush();
    }
    void flush() {
        for (const std::string& name : std::span(batch_.data(), std::exchange(waiting_, 0)))
            ends.push_back(names.add(name));
    }

    /// Renumbers the people by their names, shorter ones first, so that the order of the rows means nothing,
    /// and people with near numbers stay near. No `add` may follow.
    void number_by_name() {
        const LargeVector<ObjectId> numbers = names.sort();
        for (ObjectId& end : ends) end = numbers[end];
    }

    NameTable names;
    LargeVector<ObjectId> ends;

private:
    std::array<std::string, 64> batch_;
    std::size_t waiting_ = 0;
};

/// A first row that may hold the numbers of people and of edges.
struct FirstRow {
    std::array<std::string, 2> cells;
    std::size_t line;

    std::optional<std::uint64_t> number(std::size_t index) const {
        const std::string_view cell = cells[index];
        std::uint64_t value = 0;
        return std::from_chars(cell.begin(), cell.end(), value).ptr == cell.end() ? std::optional(value)
                                                                                  : std::nullopt;
    }

    /// `below` has the other rows.
    bool is_counts(const InputFile& file, const EdgeList& below, const std::string& option) const {
        constexpr std::size_t beyond_chance = 50;
        const std::size_t rows = below.ends.size() / 2;
        const std::size_t people = below.names.size();
        if (rows < 2 || !number(0) || !number(1)) return false;
        const auto fits = [&](std::size_t of_people, std::size_t of_edges) {
            return (number(of_people) == people ? 1 : 0) +
                   (number(of_edges) == rows && number(of_people) >= people ? 1 : 0);
        };
        const int matches = std::max(fits(0, 1), fits(1, 0));
        const int known = (below.names.find(cells[0]) ? 1 : 0) + (below.names.find(cells[1]) ? 1 : 0);
        if (matches == 2 && (known == 0 || rows >= beyond_chance || *number(1) > people)) return true;
        if (matches == 0 || (matches == 1 && (known == 2 || (known == 1 && number(1) != rows)))) return false;
        if (matches == 1 && number(1) == rows && rows >= beyond_chance && known == 0) return true;
        file.reject(
            line,
            fmt::format("this line may be a contact, or count the {0} people or {1} rows below it; give {2} "
                        "yes if it is counts, or {2} no",
                        people, rows, option));
    }
};

}  // namespace

Contacts read_contacts(const InputFile& file, const TableOptions& options, const std::string& columns) {
    refuse_other_formats(file);
    TableReader rows(file, options);
    if (!rows.next()) file.reject(1, "this is no list of edges: it has no rows");
    const bool has_brackets = file.text.find('(') != std::string::npos;
    if (has_brackets) refuse_cut_names(rows);
    const Columns chosen = choose_columns(rows, columns);
    const bool is_bipartite = has_two_sets(file, rows);
    std::string name_with_side;
    const auto person = [&](std::size_t end) -> std::string_view {
        const std::string_view name = person_in(rows, chosen[end]);
        if (!is_bipartite) return name;
        return name_with_side.assign(chosen[end] < chosen[1 - end] ? "left " : "right ").append(name);
    };
    const bool may_be_counts = options.header == TableOptions::Header::automatic && rows.columns() == 2 &&
                               rows.counts().empty() && !is_bipartite;
    const FirstRow first{{std::string(person(0)), std::string(person(1))}, rows.line()};
    EdgeList edges;
    while (rows.next()) {
        if (has_brackets) refuse_cut_names(rows);
        if (columns.empty() && rows.cells() > chosen[1] + 1) choose_columns(rows, columns);
        edges.add(person(0));
        edges.add(person(1));
        if (edges.names.size() > Contacts::most_people)
            rows.reject(fmt::format("there are more people than the limit of {}", Contacts::most_people));
    }
    edges.flush();
    if (!may_be_counts || !first.is_counts(file, edges, options.header_option)) {
        for (const std::string& name : first.cells) edges.add(name);
        edges.flush();
    }
    edges.number_by_name();

    const auto is_a_count = [&](std::uint64_t count) {
        return count == edges.ends.size() / 2 || count == edges.names.size();
    };
    if (!rows.counts().empty() && std::none_of(rows.counts().begin(), rows.counts().end(), is_a_count)) {
        file.reject(
            first.line - 1,
            fmt::format(
                "'{}' is no row, and does not count the {} people or {} rows below it; if the file is "
                "whole, give {} yes",
                fmt::join(rows.counts(), " "), edges.names.size(), edges.ends.size() / 2,
                options.header_option));
    }
    return {link(edges.names.size(),
                 [&](auto connect) {
                     for (std::size_t at = 0; at < edges.ends.size(); at += 2)
                         connect(edges.ends[at], edges.ends[at + 1]);
                 }),
            std::move(edges.names)};
}

Contacts small_world(ObjectId people, std::uint32_t degree, double rewiring, std::uint64_t seed) {
    const auto enumerate = [&](auto connect) {
        Random random(seed, std::uint64_t{1} << 40);
        for (ObjectId person = 0; person < people; ++person) {
            for (ObjectId step = 1; step <= degree / 2; ++step)
                connect(person, random.chance(rewiring) ? random.below(people) : (person + step) % people);
        }
    };
    return {link(people, enumerate), {}};
}

}  // namespace lazywarp::models
