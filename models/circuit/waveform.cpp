#include "models/circuit/waveform.hpp"

#include <fmt/format.h>

#include <bit>
#include <lazywarp/lazywarp.hpp>

namespace lazywarp::models {
namespace {

struct Waveform {
    OutputFile file;
    std::vector<Net> nets;
    const Wiring* wiring;
};

/// A net's identifier in the dump: its number, in printable characters. It has no '$' or '#', which start
/// keywords and times.
std::string code_of(Net net) {
    constexpr Net letters = '~' - '%' + 1;
    std::string code;
    do {
        code += static_cast<char>('%' + net % letters);
    } while ((net /= letters) > 0);
    return code;
}

/// A dump names a net by a Verilog identifier, perhaps with the index of a bit. Any other name needs
/// Verilog's escape, which is a backslash before it.
std::string reference_to(std::string_view name) {
    const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
    const auto is_letter = [](char c) {
        return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
    };
    const auto* end = std::find_if_not(name.begin(), name.end(),
                                       [&](char c) { return is_letter(c) || is_digit(c) || c == '$'; });
    const std::string_view rest(end, name.end());
    const bool is_index = rest.size() > 2 && rest.front() == '[' && rest.back() == ']' &&
                          std::all_of(rest.begin() + 1, rest.end() - 1, is_digit);
    const bool is_plain = is_letter(name.front()) && (rest.empty() || is_index);
    const bool is_escaped = name.size() > 1 && name.front() == '\\';
    return (is_plain || is_escaped ? "" : "\\") + std::string(name);
}

struct Dump {};

/// Gathers the changes of one instant, so that the file does not depend on the clusters.
struct Probe {
    std::vector<std::uint64_t> sockets;
    std::vector<std::pair<Net, bool>> changes;

    static void start(Context& ctx) {
        const auto& waveform = ctx.config<Waveform>();
        ctx.print(waveform.file, "#0\n$dumpvars");
        for (const Net net : waveform.nets)
            ctx.print(waveform.file, (waveform.wiring->settled[net] ? '1' : '0') + code_of(net));
        ctx.print(waveform.file, "$end");
    }

    void on(Context& ctx, const Changes& cable) {
        if (changes.empty()) ctx.send(ctx.self(), 0.25, Dump{});
        const std::uint64_t values = sockets[cable.socket] ^= cable.flips;
        for (std::uint64_t flips = cable.flips; flips != 0; flips &= flips - 1) {
            const auto wire = static_cast<unsigned>(std::countr_zero(flips));
            changes.emplace_back(ctx.config<Waveform>().wiring->wire_nets[cable.first_wire + wire],
                                 (values >> wire & 1) != 0);
        }
    }

    void on(Context& ctx, Dump /*dump*/) {
        std::sort(changes.begin(), changes.end());
        std::string text = fmt::format("#{}", static_cast<std::uint64_t>(ctx.now()));
        for (const auto& [net, value] : changes) text += (value ? "\n1" : "\n0") + code_of(net);
        ctx.print(ctx.config<Waveform>().file, text);
        changes.clear();
    }

    static void finish(Report& report) {
        report.print(report.config<Waveform>().file, fmt::format("#{:.0f}", std::ceil(report.now())));
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & sockets & changes;
        // clang-format on
    }
};

}  // namespace

std::vector<Net> choose_nets(const Netlist& netlist, const std::string& choice) {
    std::vector<Net> nets;
    for (std::size_t at = 0; at <= choice.size();) {
        const std::string word = choice.substr(at, choice.find(',', at) - at);
        at += word.size() + 1;
        const auto add = [&](std::span<const Net> more) {
            nets.insert(nets.end(), more.begin(), more.end());
        };
        if (word == "all") {
            add(netlist.order);
        } else if (word == "ports") {
            add(netlist.inputs);
            add(netlist.outputs);
        } else if (const auto net = netlist.names.find(word)) {
            nets.push_back(*net);
        } else {
            throw UsageError(fmt::format("--vcd-nets: the circuit has no net '{}'", word));
        }
    }
    std::sort(nets.begin(), nets.end());
    nets.erase(std::unique(nets.begin(), nets.end()), nets.end());
    return nets;
}

void add_probe(Model& model, OutputFile file, const std::vector<Net>& nets, const Netlist& netlist,
               const Wiring& wiring) {
    std::string heading = "$version lazywarp circuit $end\n$timescale 1ns $end\n$scope module circuit $end\n";
    for (const Net net : nets) {
        heading += fmt::format("$var wire 1 {} {} $end\n", code_of(net), reference_to(netlist.names[net]));
    }
    model.set_heading(file, heading + "$upscope $end\n$enddefinitions $end\n");
    model.set_config(Waveform{file, nets, &wiring});
    const auto sockets = wiring.sockets[wiring.clusters];
    model.name(model.add(1, Probe{{sockets.begin(), sockets.end()}, {}}), "probe");
}

}  // namespace lazywarp::models
