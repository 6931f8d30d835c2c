#include <fmt/format.h>

#include <array>
#include <charconv>

#include "models/circuit/netlist_builder.hpp"
#include "models/circuit/read_netlist.hpp"
#include "models/text_lines.hpp"

namespace lazywarp::models {
namespace {

using Words = std::span<const std::string_view>;

constexpr std::array<std::pair<std::string_view, GateType>, 10> gate_words{{
    {"AND", GateType::all},
    {"NAND", GateType::nand},
    {"OR", GateType::any},
    {"NOR", GateType::nor},
    {"NOT", GateType::inverter},
    {"BUF", GateType::buf},
    {"BUFF", GateType::buf},
    {"XOR", GateType::odd},
    {"XNOR", GateType::xnor},
    {"NXOR", GateType::xnor},
}};

bool is_keyword(std::string_view word, std::string_view keyword) {
    return std::equal(word.begin(), word.end(), keyword.begin(), keyword.end(), [](char c, char upper) {
        return c == upper || (upper >= 'A' && c == upper - 'A' + 'a');
    });
}

/// The words of one line, and its signs in their order: "x = AND(a, b)" has the shape "w=w(w)".
struct Statement {
    std::string_view text;
    std::vector<std::string_view> words;
    std::string shape;
    /// Whether a comma, a semicolon or a tab stands between two words in brackets.
    bool has_marked_gap = false;
    /// The first two words in brackets that have only spaces between them, if any.
    std::string_view spaced_words;

    void read(std::string_view line) {
        constexpr std::string_view gaps = " \t,;\"";
        const auto is_sign = [](char c) { return c == '=' || c == '(' || c == ')'; };
        const auto is_gap = [&](char c) { return std::find(gaps.begin(), gaps.end(), c) != gaps.end(); };
        text = line;
        words.clear();
        shape.clear();
        has_marked_gap = false;
        spaced_words = {};
        for (std::size_t at = 0; at < line.size() && line[at] != '#';) {
            const std::size_t first = at++;
            if (is_sign(line[first])) shape += line[first];
            if (is_sign(line[first]) || is_gap(line[first])) continue;
            while (at < line.size() && line[at] != '#' && !is_sign(line[at]) && !is_gap(line[at])) ++at;
            std::string_view word = line.substr(first, at - first);
            if (word.starts_with("//") || (word.starts_with('%') && shape.empty())) break;
            if (word.size() > 2 && word.front() == '\'' && word.back() == '\'')
                word = word.substr(1, word.size() - 2);
            if (shape.ends_with("(w")) note_gap(words.back(), word);
            words.push_back(word);
            // The words in brackets may be many.
            if (!shape.ends_with("(w") && !shape.ends_with("ww")) shape += 'w';
        }
    }

    void note_gap(std::string_view before, std::string_view after) {
        const std::string_view gap(before.end(), after.begin());
        if (gap.find_first_of(",;\t") != std::string_view::npos) {
            has_marked_gap = true;
        } else if (spaced_words.empty()) {
            spaced_words = {before.begin(), after.end()};
        }
    }

    /// The inputs of a gate may have spaces alone between them, as each must be a net that another line
    /// defines.
    bool may_have_spaced_name() const { return !spaced_words.empty() && (has_marked_gap || is_port()); }
    bool is_port() const {
        return (shape == "w(w)" || shape == "ww") &&
               (is_keyword(words[0], "INPUT") || is_keyword(words[0], "OUTPUT"));
    }
    bool is_gate() const {
        return shape == "w=w(w)" || shape == "w=w()" || shape == "w=ww" || shape == "w=w" ||
               is_lookup_table();
    }
    /// As in "y = LUT 0x8 (a, b)".
    bool is_lookup_table() const {
        return (shape == "w=ww(w)" || shape == "w=ww()" || shape == "w=ww") && is_keyword(words[1], "LUT");
    }
    /// A title or a line of counts.
    bool is_prose() const { return shape == "w" || shape == "ww"; }
};

class BenchReader {
public:
    explicit BenchReader(const InputFile& file) : file_(file), builder_(file) {}

    Netlist read() {
        // The names of several lines are fetched together, so that their cache misses overlap.
        std::array<Statement, 16> batch;
        std::size_t waiting = 0;
        for (const std::string_view line : TextLines(file_.text)) {
            Statement& statement = batch[waiting++];
            statement.read(line);
            for (const std::string_view word : statement.words) builder_.names().prefetch(word);
            if (waiting < batch.size()) continue;
            for (const Statement& next : batch) add(next);
            waiting = 0;
        }
        for (const Statement& next : std::span(batch.data(), waiting)) add(next);

        if (builder_.is_empty())
            file_.reject(1, "this is no .bench netlist: it has no INPUT, OUTPUT or gate");
        // ABC reads these two without a line that defines them.
        for (const auto& [name, value] : {std::pair("gnd", false), std::pair("vdd", true)}) {
            const auto net = builder_.names().find(name);
            if (net && !builder_.is_driven(*net)) builder_.add_constant(*net, value);
        }
        return std::move(builder_).finish();
    }

private:
    void add(const Statement& statement) {
        constexpr int most_titles = 3;
        builder_.go_to(++line_);
        if (statement.shape.empty()) return;
        if (statement.may_have_spaced_name() && (statement.is_port() || statement.is_gate())) {
            builder_.reject(
                fmt::format("'{:.60}' may be one net or two; a name has no space, and two need a comma",
                            statement.spaced_words));
        }
        const bool is_markup = statement.text.starts_with('<');
        if (statement.is_port()) {
            add_ports(statement.words);
        } else if (statement.is_lookup_table()) {
            add_lookup_table(statement.words);
        } else if (statement.is_gate() && !is_markup) {
            add_gate(statement.words);
        } else if (statement.is_prose() && !is_markup && builder_.is_empty() && titles_ < most_titles) {
            ++titles_;
        } else {
            builder_.reject(
                fmt::format("this is no line of a .bench netlist, which has INPUT(a), OUTPUT(a) and gates "
                            "such as c = AND(a, b): '{:.60}'",
                            statement.text));
        }
    }

    void add_ports(Words words) {
        for (const std::string_view name : words.subspan(1)) {
            const Net net = builder_.net_named(name);
            if (is_keyword(words[0], "OUTPUT")) {
                builder_.add_output(net);
            } else {
                builder_.add_input(net);
            }
        }
    }

    void add_gate(Words words) {
        const Net net = builder_.net_named(words[0]);
        const std::string_view kind = words[1];
        const Words inputs = words.subspan(2);
        const auto* known = std::find_if(gate_words.begin(), gate_words.end(),
                                         [&](const auto& gate) { return is_keyword(kind, gate.first); });
        if (known != gate_words.end()) {
            const auto& [word, type] = *known;
            if (type == GateType::buf || type == GateType::inverter) require_inputs(word, inputs, 1);
            if (inputs.empty() || inputs.size() > Netlist::most_pins)
                builder_.reject(
                    fmt::format("{} takes 1 to {} inputs, not {}", word, Netlist::most_pins, inputs.size()));
            builder_.add_gate(net, type, nets_named(inputs));
        } else if (is_keyword(kind, "DFF") || is_keyword(kind, "DFF0") || is_keyword(kind, "DFF1")) {
            require_inputs("DFF", inputs, 1);
            builder_.add_flip_flop(net, builder_.net_named(inputs[0]), kind.ends_with('1'));
        } else if (is_keyword(kind, "DFFRSE")) {
            // ABC writes four pins of control, which neither it nor any standard gives a meaning.
            require_inputs("DFFRSE", inputs, 5);
            if (std::count(inputs.begin() + 1, inputs.end(), "gnd") != 4)
                builder_.reject("DFFRSE must have gnd on its last four inputs, as ABC writes it");
            builder_.add_flip_flop(net, builder_.net_named(inputs[0]), false);
        } else if (is_keyword(kind, "MUX")) {
            require_inputs("MUX", inputs, 3);
            const auto selected = [](std::uint32_t state) {
                return (state & ((state & 1) != 0 ? 2 : 4)) != 0;
            };
            builder_.add_gate(net, truth_table(3, selected), nets_named(inputs));
        } else if (is_keyword(kind, "VDD") || is_keyword(kind, "GND")) {
            require_inputs(kind, inputs, 0);
            builder_.add_constant(net, is_keyword(kind, "VDD"));
        } else {
            builder_.reject(
                fmt::format("unknown gate '{:.60}'; there are AND, NAND, OR, NOR, XOR, XNOR, NOT, BUF, "
                            "BUFF, MUX, LUT, DFF, DFFRSE, vdd and gnd",
                            kind));
        }
    }

    void add_lookup_table(Words words) {
        const Net net = builder_.net_named(words[0]);
        const std::string_view number = words[2];
        const Words inputs = words.subspan(3);
        if (inputs.size() > GateFunctions::most_table_pins)
            builder_.reject(fmt::format("LUT takes up to {} inputs, not {}", GateFunctions::most_table_pins,
                                        inputs.size()));
        if (number.size() < 3 || !is_keyword(number.substr(0, 2), "0X") ||
            number.find_first_not_of("0123456789abcdefABCDEF", 2) != std::string_view::npos)
            builder_.reject(fmt::format("LUT needs a truth table such as 0x8, not '{:.60}'", number));

        TruthTable table(std::size_t{1} << inputs.size(), 0);
        for (std::size_t bit = 0; bit < 4 * (number.size() - 2); ++bit) {
            const char* const letter = &number[number.size() - 1 - bit / 4];
            unsigned digit = 0;
            std::from_chars(letter, letter + 1, digit, 16);
            if ((digit >> bit % 4 & 1) == 0) continue;
            if (bit >= table.size())
                builder_.reject(
                    fmt::format("the truth table {:.60} is too long for {} inputs", number, inputs.size()));
            table[bit] = 1;
        }
        builder_.add_gate(net, table, nets_named(inputs));
    }

    void require_inputs(std::string_view kind, Words inputs, std::size_t count) const {
        if (inputs.size() == count) return;
        builder_.reject(fmt::format("{} takes {}, not {}", kind,
                                    count == 1 ? "one input" : fmt::format("{} inputs", count),
                                    inputs.size()));
    }

    /// They last until the next call.
    std::span<const Net> nets_named(Words names) {
        nets_.clear();
        for (const std::string_view name : names) nets_.push_back(builder_.net_named(name));
        return nets_;
    }

    const InputFile& file_;
    NetlistBuilder builder_;
    std::size_t line_ = 0;
    int titles_ = 0;
    std::vector<Net> nets_;
};

}  // namespace

Netlist read_bench(const InputFile& file) { return BenchReader(file).read(); }

}  // namespace lazywarp::models
