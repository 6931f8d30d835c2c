#include <fmt/format.h>

#include <filesystem>

#include "models/fabric/input/choices.hpp"

namespace lazywarp::fabric {
namespace {

constexpr const char* forms_of_families =
    "fat-tree:k=K, leaf-spine:leaves=L,spines=S,hosts=H, rails:servers=S,gpus=G or dragonfly:p=P,a=A,h=H";

bool is_meant_as_family(const std::string& word) {
    const bool has_arguments = word.find('=', word.find(':')) != std::string::npos;
    std::error_code ignored;
    return has_arguments && !std::filesystem::exists(word, ignored);
}

Topology given_topology(Model& model, SettingsFile& settings) {
    const std::string word = model.parameter("topology", "leaf-spine:leaves=4,spines=4,hosts=8",
                                             fmt::format("A file of links, {}", forms_of_families));
    const bool is_in_settings = settings.find("TOPOLOGY_FILE") != nullptr;
    if (is_in_settings && !model.is_given("topology"))
        return read_topology(*settings.read_file("TOPOLOGY_FILE"));
    // Each argument of a family is a parameter too, so that it can be swept.
    const auto parameter = [&](const std::string& argument) -> std::optional<std::string> {
        const std::string name = "topology." + argument;
        const std::string value = model.parameter(name, "", "In place of that argument of the family");
        return model.is_given(name) ? std::optional(value) : std::nullopt;
    };
    if (std::optional<Topology> generated = generate_topology(word, parameter)) return std::move(*generated);
    if (is_meant_as_family(word))
        throw UsageError(
            fmt::format("--topology {} is neither a file nor one of {}", word, forms_of_families));
    return read_topology(model.read_file("TOPOLOGY_FILE", word));
}

}  // namespace

Topology choose_topology(Model& model, SettingsFile& settings) {
    Topology topology = given_topology(model, settings);
    if (const OutputFile file = model.output_file("write-topology", "The topology, as --topology reads it"))
        model.set_heading(file, text_of(topology));
    return topology;
}

}  // namespace lazywarp::fabric
