#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <charconv>

#include "models/epidemic/contacts.hpp"
#include "models/epidemic/edge_list.hpp"
#include "models/epidemic/networkx.hpp"

namespace lazywarp::models {
namespace {

/// A first row that may hold the numbers of people and of edges.
struct FirstRow {
    std::array<std::string, 2> cells;
    std::optional<double> weight;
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
        const std::size_t rows = below.size();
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

void check_counts(const InputFile& file, const TableReader& rows, std::size_t line, const EdgeList& edges,
                  const std::string& option) {
    const auto is_a_count = [&](std::uint64_t count) {
        return count == edges.size() || count == edges.names.size();
    };
    if (rows.counts().empty() || std::any_of(rows.counts().begin(), rows.counts().end(), is_a_count)) return;
    file.reject(
        line, fmt::format("'{}' is no row, and does not count the {} people or {} rows below it; if the file "
                          "is whole, give {} yes",
                          fmt::join(rows.counts(), " "), edges.names.size(), edges.size(), option));
}

EdgeList read_edges(const InputFile& original, const EdgeListOptions& options) {
    const std::optional<AttributedEdges> attributed = split_attributes(original, options.weights);
    const InputFile& file = attributed ? attributed->file : original;
    EdgeTable table(file, options, attributed.has_value());
    const TableReader& row = table.row();
    const auto weight_of_row = [&]() -> std::optional<double> {
        if (options.weights.empty()) return std::nullopt;
        const double weight = attributed ? attributed->weights[row.line() - 1] : table.weight();
        if (!(weight >= 0 && weight <= Contacts::most_weight))
            row.reject(fmt::format("a weight must be from 0 to {}, not {}", Contacts::most_weight, weight));
        return weight;
    };

    const FirstRow first{
        {std::string(table.person(0)), std::string(table.person(1))}, weight_of_row(), row.line()};
    // A row takes at least four bytes.
    const auto lines = static_cast<std::size_t>(std::count(file.text.begin(), file.text.end(), '\n'));
    EdgeList edges(std::min(lines, file.text.size() / 4) + 1);
    while (table.next()) {
        edges.add(table.person(0));
        edges.add(table.person(1));
        if (const auto weight = weight_of_row()) edges.weights.push_back(*weight);
        if (edges.names.size() > Contacts::most_people)
            row.reject(fmt::format("there are more people than the limit of {}", Contacts::most_people));
    }
    edges.flush();
    if (!table.may_start_with_counts() || !first.is_counts(file, edges, options.table.header_option)) {
        for (const std::string& name : first.cells) edges.add(name);
        if (first.weight) edges.weights.push_back(*first.weight);
        edges.flush();
    }
    check_counts(file, row, first.line - 1, edges, options.table.header_option);
    edges.number_by_name();
    return edges;
}

/// Of the rows for one edge, the largest weight counts.
Lists<Contacts::Weight> weigh(const InputFile& file, const EdgeList& edges) {
    Lists<std::pair<ObjectId, double>> offers(edges.names.size(), [&](auto add) {
        for (std::size_t edge = 0; edge < edges.size(); ++edge) {
            const ObjectId a = edges.ends[2 * edge];
            const ObjectId b = edges.ends[2 * edge + 1];
            if (a == b) continue;
            add(a, {b, edges.weights[edge]});
            add(b, {a, edges.weights[edge]});
        }
    });
    offers.make_sets();

    Lists<Contacts::Weight> weights;
    bool has_warned = false;
    for (ObjectId person = 0; person < offers.keys(); ++person) {
        weights.add_key();
        const auto list = offers[person];
        double so_far = 0;
        for (std::size_t at = 0; at < list.size(); ++at) {
            const auto [neighbour, weight] = list[at];
            const bool is_largest = at + 1 == list.size() || list[at + 1].first != neighbour;
            if (is_largest) {
                so_far += weight;
                weights.add_item({weight, so_far});
            } else if (!has_warned) {
                has_warned = true;
                file.warn(1,
                          fmt::format("several rows give '{}' and '{}' different weights; of such rows, the "
                                      "largest counts",
                                      edges.names[person], edges.names[neighbour]));
            }
        }
    }
    return weights;
}

}  // namespace

Contacts read_contacts(const InputFile& file, const EdgeListOptions& options) {
    EdgeList edges = read_edges(file, options);
    Contacts contacts{link_people(edges.names.size(), [&](auto connect) {
        for (std::size_t at = 0; at < edges.ends.size(); at += 2) connect(edges.ends[at], edges.ends[at + 1]);
    })};
    if (!options.weights.empty()) contacts.weights = weigh(file, edges);
    contacts.names = std::move(edges.names);
    return contacts;
}

}  // namespace lazywarp::models
