#include "models/circuit/netlist.hpp"

#include <fmt/format.h>

#include <array>

namespace lazywarp::models {
namespace {

constexpr std::array<std::pair<std::string_view, GateType>, 10> gate_words{{{"AND", GateType::all},
                                                                            {"NAND", GateType::nand},
                                                                            {"OR", GateType::any},
                                                                            {"NOR", GateType::nor},
                                                                            {"NOT", GateType::inverter},
                                                                            {"DFF", GateType::dff},
                                                                            {"BUF", GateType::buf},
                                                                            {"BUFF", GateType::buf},
                                                                            {"XOR", GateType::odd},
                                                                            {"XNOR", GateType::xnor}}};

bool is_keyword(std::string_view word, std::string_view keyword) {
    return std::equal(word.begin(), word.end(), keyword.begin(), keyword.end(),
                      [](char c, char upper) { return c == upper || c == upper - 'A' + 'a'; });
}

/// The words of one line, and its signs in their order: "x = AND(a, b)" has the shape "w=w(w)".
struct Statement {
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
        return shape == "w=w(w)" || shape == "w=w()" || shape == "w=ww" || shape == "w=w";
    }
    /// A title or a line of counts.
    bool is_prose() const { return shape == "w" || shape == "ww"; }
};

class NetlistReader {
public:
    explicit NetlistReader(const InputFile& file) : file_(file) {}

    Netlist read() {
        constexpr int most_titles = 3;
        Statement statement;
        int titles = 0;
        for (std::string_view rest = file_.text; !rest.empty(); ++line_) {
            const std::string_view text = rest.substr(0, rest.find('\n'));
            rest.remove_prefix(std::min(text.size() + 1, rest.size()));
            statement.read(text);
            if (statement.shape.empty()) continue;
            if (statement.may_have_spaced_name() && (statement.is_port() || statement.is_gate())) {
                reject(
                    fmt::format("'{:.60}' may be one net or two; a name has no space, and two need a comma",
                                statement.spaced_words));
            }
            if (statement.is_port()) {
                add_ports(statement.words);
            } else if (statement.is_gate() && !text.starts_with('<')) {
                add_gate(statement.words);
            } else if (!statement.is_prose() || text.starts_with('<') || !lines_.empty() ||
                       ++titles > most_titles) {
                reject(fmt::format(
                    "this is no line of a .bench netlist, which has INPUT(a), OUTPUT(a) and gates such "
                    "as c = AND(a, b): '{:.60}'",
                    text));
            }
        }
        if (lines_.empty()) file_.reject(1, "this is no .bench netlist: it has no INPUT, OUTPUT or gate");
        link();
        put_in_order();
        return std::move(netlist_);
    }

private:
    [[noreturn]] void reject(const std::string& reason) const { file_.reject(line_, reason); }

    Net net_named(std::string_view name) {
        const Net net = netlist_.names.add(name);
        if (net < lines_.size()) return net;
        if (net == Netlist::most_nets) reject(fmt::format("there are more nets than the limit of {}", net));
        netlist_.types.push_back(GateType::undefined);
        lines_.push_back(line_);
        is_output_.push_back(false);
        return net;
    }

    void drive(Net net, GateType type) {
        if (netlist_.types[net] != GateType::undefined)
            reject(fmt::format("the net '{}' is driven twice: here and on line {}", netlist_.names[net],
                               lines_[net]));
        netlist_.types[net] = type;
        lines_[net] = line_;
    }

    void add_ports(std::span<const std::string_view> words) {
        for (const std::string_view name : words.subspan(1)) {
            const Net net = net_named(name);
            if (is_keyword(words[0], "OUTPUT")) {
                if (!is_output_[net]) netlist_.outputs.push_back(net);
                is_output_[net] = true;
            } else if (netlist_.types[net] != GateType::input) {
                drive(net, GateType::input);
                netlist_.inputs.push_back(net);
            }
        }
    }

    void add_gate(std::span<const std::string_view> words) {
        for (const std::string_view name : words) netlist_.names.prefetch(name);
        const auto* known = std::find_if(gate_words.begin(), gate_words.end(),
                                         [&](const auto& gate) { return is_keyword(words[1], gate.first); });
        if (known == gate_words.end()) {
            reject(fmt::format(
                "unknown gate '{:.60}'; there are AND, NAND, OR, NOR, XOR, XNOR, NOT, BUF, BUFF and DFF",
                words[1]));
        }
        const auto& [word, type] = *known;
        const std::size_t pins = words.size() - 2;
        if (type <= GateType::inverter && pins != 1)
            reject(fmt::format("{} takes one input, not {}", word, pins));
        if (pins == 0 || pins > Netlist::most_pins)
            reject(fmt::format("{} takes 1 to {} inputs, not {}", word, Netlist::most_pins, pins));
        const Net net = net_named(words[0]);
        drive(net, type);
        for (const std::string_view name : words.subspan(2)) pins_.emplace_back(net, net_named(name));
    }

    void link() {
        const auto& types = netlist_.types;
        if (const auto found = std::find(types.begin(), types.end(), GateType::undefined);
            found != types.end()) {
            const auto net = static_cast<Net>(found - types.begin());
            file_.reject(lines_[net], fmt::format("the net '{}' is undefined: no INPUT or gate drives it",
                                                  netlist_.names[net]));
        }
        netlist_.pins = Lists<Net>(types.size(), [&](auto add) {
            for (const auto& [gate, source] : pins_) add(gate, source);
        });
        pins_ = {};
    }

    // A search in depth, with a stack of its own, as a chain of gates may be very long. The cone of a
    // flip-flop comes soon after the first cone that reads it.
    void put_in_order() {
        enum class Mark : std::uint8_t { none, open, done };
        std::vector<Mark> marks(netlist_.types.size());
        std::vector<Net> roots(marks.size());
        std::iota(roots.rbegin(), roots.rend(), 0);
        roots.insert(roots.end(), netlist_.outputs.rbegin(), netlist_.outputs.rend());
        Path path;
        const auto enter = [&](Net net) {
            if (marks[net] == Mark::open) reject_loop(path, net);
            if (marks[net] == Mark::done) return;
            marks[net] = Mark::open;
            const bool is_flip_flop = netlist_.types[net] == GateType::dff;
            if (is_flip_flop) roots.push_back(netlist_.pins[net][0]);
            path.emplace_back(net, is_flip_flop ? 1 : 0);
        };
        while (!roots.empty() || !path.empty()) {
            if (path.empty()) {
                const Net root = roots.back();
                roots.pop_back();
                enter(root);
            } else if (auto& [net, pin] = path.back(); pin < netlist_.pins[net].size()) {
                enter(netlist_.pins[net][pin++]);
            } else {
                marks[net] = Mark::done;
                netlist_.order.push_back(net);
                path.pop_back();
            }
        }
    }

    /// Gates that each read the next, and how many of their pins have been followed.
    using Path = std::vector<std::pair<Net, std::uint32_t>>;

    [[noreturn]] void reject_loop(const Path& path, Net net) const {
        constexpr std::ptrdiff_t most_shown = 8;
        std::string loop(netlist_.names[net]);
        for (auto step = path.rbegin(); step->first != net; ++step) {
            if (step - path.rbegin() < most_shown) loop += fmt::format(" -> {}", netlist_.names[step->first]);
            if (step - path.rbegin() == most_shown) loop += " -> ...";
        }
        file_.reject(lines_[net],
                     fmt::format("a loop has no flip-flop: {} -> {}", loop, netlist_.names[net]));
    }

    const InputFile& file_;
    std::uint32_t line_ = 1;
    Netlist netlist_;
    std::vector<std::uint32_t> lines_;  // where each net is driven, or else first used
    std::vector<bool> is_output_;
    std::vector<std::pair<Net, Net>> pins_;
};

}  // namespace

Netlist read_netlist(const InputFile& file) { return NetlistReader(file).read(); }

}  // namespace lazywarp::models
