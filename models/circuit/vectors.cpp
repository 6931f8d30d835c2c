#include "models/circuit/vectors.hpp"

#include <fmt/format.h>

#include <lazywarp/random.hpp>

namespace lazywarp::models {
namespace {

using Header = TableOptions::Header;

/// A vector may stand in one cell or in many, so the reader's own way of finding a header does not serve.
TableReader all_rows(const InputFile& file) {
    return TableReader(file, {.header = Header::no, .ragged = true});
}

/// The cells in these columns or, without any, all cells.
std::string joined_cells(const TableReader& row, std::span<const std::uint32_t> columns = {}) {
    std::string text;
    const auto add = [&](std::string_view cell) {
        text += cell == "0.0" || cell == "1.0" ? cell.substr(0, 1) : cell;
    };
    for (const std::uint32_t column : columns) add(row.text(column));
    for (std::size_t cell = 0; columns.empty() && cell < row.cells(); ++cell) add(row.text(cell));
    std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
    return text;
}

std::size_t count_bits(std::string_view text) {
    return static_cast<std::size_t>(
        std::count_if(text.begin(), text.end(), [](char c) { return c == '0' || c == '1'; }));
}

/// The 0s and 1s that are not part of a word or of another number.
std::size_t count_loose_bits(const TableReader& row) {
    std::size_t bits = 0;
    for (std::size_t cell = 0; cell < row.cells(); ++cell) {
        for (std::string_view rest = row.text(cell); !rest.empty();) {
            const std::string_view word = rest.substr(0, rest.find_first_of(" \t,;"));
            if (count_bits(word) == word.size()) bits += word.size();
            rest.remove_prefix(std::min(word.size() + 1, rest.size()));
        }
    }
    return bits;
}

/// The column of each input, if the row names them all.
std::optional<std::vector<std::uint32_t>> columns_named_by(const TableReader& row, const Netlist& netlist) {
    if (row.cells() < netlist.inputs.size()) return std::nullopt;
    std::vector<std::pair<Net, std::uint32_t>> named;
    for (std::uint32_t column = 0; column < row.cells(); ++column)
        named.emplace_back(netlist.names.find(row.text(column)).value_or(~Net{0}), column);
    std::sort(named.begin(), named.end());
    std::vector<std::uint32_t> columns;
    for (const Net input : netlist.inputs) {
        const auto found = std::lower_bound(named.begin(), named.end(), std::pair(input, 0U));
        if (found == named.end() || found->first != input) return std::nullopt;
        columns.push_back(found->second);
    }
    return columns;
}

/// Whether a cell of the row is the number of vectors below it.
bool counts_vectors(const InputFile& file, const TableReader& row, std::size_t width) {
    if (row.cells() > 2) return false;
    std::size_t vectors = 0;
    for (TableReader rows = all_rows(file); rows.next();) {
        const std::string text = joined_cells(rows);
        if (rows.line() > row.line() && text.size() == width && count_bits(text) == width) ++vectors;
    }
    return row.text(0) == std::to_string(vectors) || row.text(1) == std::to_string(vectors);
}

/// For a row above the first vector that does not name the inputs.
bool is_title_or_counts(const InputFile& file, const TableReader& row, const Netlist& netlist,
                        const std::string& option) {
    const std::size_t width = netlist.inputs.size();
    const std::string text = joined_cells(row);
    if (text.size() == width && count_bits(text) == width) {
        if (row.cells() == 1 && width > 1 && text.size() <= 10 && counts_vectors(file, row, width)) {
            row.reject(fmt::format(
                "this line may be a vector, or the number of vectors; give {0} yes or {0} no", option));
        }
        return false;
    }
    if (text.find_first_not_of("0123456789") == std::string::npos) return counts_vectors(file, row, width);
    for (std::size_t cell = 0; cell < row.cells() && row.cells() > 1; ++cell) {
        const auto net = netlist.names.find(row.text(cell));
        if (net && netlist.type_of(*net) == GateType::input &&
            count_bits(row.text(cell)) < row.text(cell).size())
            row.reject(fmt::format("this header does not name each of the {} inputs once", width));
    }
    // A vector with one bad value is no title.
    if (const std::size_t bits = count_loose_bits(row); bits > 0 && bits + 1 >= width) return false;
    return text.find_first_not_of("0123456789xXzZ-?") != std::string::npos &&
           3 * count_bits(text) < 2 * text.size() && !text.starts_with('<');
}

}  // namespace

Vectors::Vectors(const InputFile& file, const TableOptions& options, const Netlist& netlist)
    : width_(netlist.inputs.size()) {
    constexpr int most_head_rows = 3;
    std::vector<std::uint32_t> columns;  // of each input, where a header names them
    int head_rows = 0;
    for (TableReader rows = all_rows(file); rows.next();) {
        const std::string text = joined_cells(rows, rows.cells() > 1 ? columns : std::span<std::uint32_t>());
        const bool is_vector = text.size() == width_ && count_bits(text) == width_;
        if (cycles_ == 0 && options.header != Header::no && head_rows < most_head_rows) {
            const bool is_declared = options.header == Header::yes && head_rows == 0;
            const auto named = is_vector && !is_declared ? std::nullopt : columns_named_by(rows, netlist);
            if (named) columns = *named;
            if (named || is_declared ||
                (!(is_vector && head_rows > 0) &&
                 is_title_or_counts(file, rows, netlist, options.header_option))) {
                ++head_rows;
                continue;
            }
        }
        if (count_bits(text) < text.size())
            rows.reject(fmt::format("a vector has only 0s and 1s, not '{:.60}'", text));
        if (!is_vector)
            rows.reject(
                fmt::format("this vector has {} values, but the circuit has {} inputs", text.size(), width_));
        if (cycles_++ == most_cycles)
            rows.reject(fmt::format("there are more vectors than the limit of {}", most_cycles));
        const bool is_permuted = rows.cells() == 1 && !columns.empty();
        for (std::size_t input = 0; input < width_; ++input) {
            if (is_permuted && columns[input] >= width_)
                rows.reject("this row has fewer cells than the header");
            bits_.push_back(text[is_permuted ? columns[input] : input] == '1');
        }
    }
    if (cycles_ == 0) file.reject(1, "there are no vectors: lines of 0s and 1s, one for each INPUT");
}

bool Vectors::value(std::uint32_t cycle, std::uint32_t input) const {
    if (!seed_) return bits_[cycle * width_ + input];
    const std::uint64_t stream = (std::uint64_t{cycle} + 1) << 32 | input / 64;
    return (Random(*seed_, stream).bits() >> input % 64 & 1) != 0;
}

}  // namespace lazywarp::models
