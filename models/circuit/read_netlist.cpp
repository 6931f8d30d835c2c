#include "models/circuit/read_netlist.hpp"

#include "models/circuit/blif_text.hpp"
#include "models/refuse_unused.hpp"
#include "models/text_lines.hpp"

namespace lazywarp::models {

bool has_extension(const InputFile& file, std::string_view extension) {
    std::string name = lower_case(file.path);
    if (name.ends_with(".gz")) name.resize(name.size() - 3);
    return name.ends_with(extension);
}

Netlist read_netlist(Model& model) {
    const std::string top = model.parameter("top", "", "The Verilog module or BLIF model to simulate");
    const InputFile file = model.input_file("file", "The netlist, as .bench, BLIF or Verilog");
    if (has_extension(file, ".v") || has_extension(file, ".sv"))
        return read_blif(verilog_to_blif(model, file, top), "");
    if (has_extension(file, ".blif") || starts_as_blif(file)) return read_blif(file, top);
    refuse_unused(model, {"top"}, "to a .bench file");
    return read_bench(file);
}

}  // namespace lazywarp::models
