#include <fmt/format.h>

#include "models/circuit/blif_gates.hpp"
#include "models/circuit/blif_library.hpp"
#include "models/circuit/read_netlist.hpp"

namespace lazywarp::models {
namespace {

using Ports = std::map<std::string_view, Net>;

/// What the outline has taken, and what does not change the logic: names, attributes and timing.
bool is_passed_over(std::string_view command) {
    constexpr std::string_view commands =
        " .model .inputs .outputs .clock .cname .attr .param .attrib .area .delay .cycle .clock_event "
        ".latch_order"
        " .wire .wire_load_slope .and_gate_delay .input_arrival .default_input_arrival .output_required"
        " .default_output_required .input_drive .default_input_drive .output_load .default_output_load"
        " .max_input_load .default_max_input_load ";
    return commands.find(fmt::format(" {} ", command)) != std::string_view::npos;
}

/// Adds the gates of one use of a model. Its own nets are named after it, as in "adder#2/carry".
class BlifInstance {
public:
    BlifInstance(const BlifLibrary& library, NetlistBuilder& builder, const BlifModel& model,
                 std::string prefix, Ports ports)
        : library_(library),
          builder_(builder),
          prefix_(std::move(prefix)),
          ports_(std::move(ports)),
          cursor_(model.start),
          statements_left_(model.statements) {}

    void add_gates() {
        while (statements_left_ > 0) {
            builder_.go_to(cursor_.line());
            if (cursor_.command() == ".names") {
                add_names();
            } else {
                add_statement();
                advance();
            }
        }
    }

private:
    void advance() {
        --statements_left_;
        cursor_.next();
    }

    Net net_named(std::string_view name) {
        if (prefix_.empty()) return builder_.net_named(name);
        const auto port = ports_.find(name);
        return port != ports_.end() ? port->second : builder_.net_named(prefix_ + std::string(name));
    }

    void add_statement() {
        const std::string_view command = cursor_.command();
        const auto arguments = cursor_.arguments();
        if (command == ".latch") return add_latch(arguments);
        if (command == ".subckt") return add_sub_circuit(arguments);
        if (command == ".conn" || command == ".barbuf") {
            if (arguments.size() != 2) builder_.reject(fmt::format("{} needs two nets", command));
            const Net source = net_named(arguments[0]);
            return builder_.add_gate(net_named(arguments[1]), GateType::buf, {&source, 1});
        }
        if (command == ".gate" || command == ".mlatch") {
            builder_.reject(
                fmt::format("the cell '{:.60}' is a black box, as only its library says what it does; "
                            "ABC's unmap turns cells into covers",
                            arguments.empty() ? "" : arguments[0]));
        }
        if (command.empty() || !is_passed_over(command)) {
            builder_.reject(
                fmt::format("'{:.60}' is no part of BLIF that can be simulated, such as .names, .latch "
                            "and .subckt",
                            cursor_.words()[0]));
        }
    }

    /// Moves on past the rows of its cover.
    void add_names() {
        const std::size_t line = cursor_.line();
        std::vector<Net> pins;
        for (const std::string_view name : cursor_.arguments()) pins.push_back(net_named(name));
        if (pins.empty()) builder_.reject(".names needs at least the net that it drives");
        const Net net = pins.back();
        pins.pop_back();

        Cover cover;
        for (advance(); statements_left_ > 0 && cursor_.command().empty(); advance())
            add_row(cover, pins.size());
        builder_.go_to(line);
        add_cover(builder_, net, pins, cover);
    }

    void add_row(Cover& cover, std::size_t pins) {
        builder_.go_to(cursor_.line());
        const auto& words = cursor_.words();
        const std::string_view row = words.size() == 2 ? words[0] : "";
        const std::string_view value = words.back();
        if (words.size() > 2 || row.size() != pins ||
            row.find_first_not_of("01-") != std::string_view::npos || (value != "0" && value != "1")) {
            builder_.reject(
                fmt::format("a row of this cover needs a 0, 1 or - for each of its {} inputs, and then "
                            "a space and a 0 or 1",
                            pins));
        }
        if (!cover.rows.empty() && cover.value != (value == "1"))
            builder_.reject("all rows of a cover must end in the same value");
        cover.value = value == "1";
        cover.rows.push_back(row);
    }

    /// Its words are: input output [kind clock] [initial value]. The values 2 and 3 say that any will do.
    void add_latch(std::span<const std::string_view> words) {
        const std::string_view initial = words.size() % 2 == 1 ? words.back() : "0";
        if (words.size() < 2 || words.size() > 5 || initial.size() != 1 || initial < "0" || initial > "3")
            builder_.reject(
                ".latch needs an input and an output, perhaps a kind and a clock, and perhaps 0, 1, 2 or 3");
        const Net net = net_named(words[1]);
        builder_.add_flip_flop(net, net_named(words[0]), initial == "1");
        if (words.size() < 4) return;
        const std::string_view kind = words[2];
        if (kind != "re" && kind != "fe") {
            builder_.reject(
                fmt::format("the latch '{}' is of the kind '{:.60}'; only flip-flops on an edge (re or fe) "
                            "can be simulated",
                            builder_.names()[net], kind));
        }
        if (words[3] != "NIL") builder_.set_clock(net, net_named(words[3]), kind == "re");
    }

    void add_sub_circuit(std::span<const std::string_view> words) {
        if (words.empty()) builder_.reject(".subckt needs the name of a model");
        const std::string_view name = words[0];
        const BlifModel* model = library_.find(name);
        if (model != nullptr && model->is_black_box) model = nullptr;
        Ports ports;
        for (const std::string_view word : words.subspan(1)) connect(word, model, ports);
        if (model == nullptr) return FlipFlopCell::named(name).value().add_to(builder_, ports);

        std::string prefix = fmt::format("{}{}#{}/", prefix_, name, ++uses_[name]);
        BlifInstance(library_, builder_, *model, std::move(prefix), std::move(ports)).add_gates();
    }

    /// `word` is "port=net". `model` is null for a flip-flop.
    void connect(std::string_view word, const BlifModel* model, Ports& ports) {
        const std::size_t sign = word.find('=');
        if (sign == std::string_view::npos || sign + 1 == word.size())
            builder_.reject(fmt::format("'{:.60}' must be a port and a net, as in a=b", word));
        const std::string_view port = word.substr(0, sign);
        if (model != nullptr && !model->has_port(port))
            builder_.reject(fmt::format("the model '{:.60}' has no port '{:.60}'", model->name, port));
        if (!ports.emplace(port, net_named(word.substr(sign + 1))).second)
            builder_.reject(fmt::format("the port '{:.60}' is connected twice", port));
    }

    const BlifLibrary& library_;
    NetlistBuilder& builder_;
    std::string prefix_;
    Ports ports_;
    BlifCursor cursor_;
    std::size_t statements_left_;
    std::map<std::string_view, std::size_t> uses_;
};

}  // namespace

Netlist read_blif(const InputFile& file, const std::string& top) {
    BlifLibrary library(file);
    const BlifModel& model = library.top(top);
    NetlistBuilder builder(file);
    builder.allow_unneeded_loose_nets();
    builder.go_to(model.start.line());
    for (const std::string_view name : model.inputs) builder.add_input(builder.net_named(name));
    for (const std::string_view name : model.outputs) builder.add_output(builder.net_named(name));
    BlifInstance(library, builder, model, "", {}).add_gates();
    if (builder.is_empty()) builder.reject("this model has no ports and no gates");
    return std::move(builder).finish();
}

}  // namespace lazywarp::models
