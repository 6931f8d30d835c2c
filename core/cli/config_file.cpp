#include "core/cli/config_file.hpp"

#include <fmt/format.h>

#include <lazywarp/toml.hpp>

#include "core/input/input_file.hpp"

namespace lazywarp::detail {

std::map<std::string, Setting> read_config_file(const std::string& path) {
    const InputFile file = read_input_file(path, most_toml_bytes);
    std::map<std::string, Setting> settings;
    for (const auto& [key, value] : parse_toml(file)) {
        Setting setting{"", fmt::format("{}:{}", path, toml_line(key.source()))};
        if (const auto* text = value.as_string()) {
            setting.word = text->get();
        } else if (const auto* integer = value.as_integer()) {
            setting.word = fmt::to_string(integer->get());
        } else if (const auto* real = value.as_floating_point()) {
            setting.word = fmt::to_string(real->get());
        } else if (const auto* truth = value.as_boolean()) {
            setting.word = fmt::to_string(truth->get());
        } else {
            reject_toml(file, key.source(),
                        fmt::format("'{}' must be a number, a string, true or false", key.str()));
        }
        settings.emplace(key.str(), std::move(setting));
    }
    return settings;
}

}  // namespace lazywarp::detail
