#pragma once

#include <map>
#include <string>

namespace lazywarp::detail {

/// An option's value in a --config file.
struct Setting {
    std::string word;
    /// The file and line, as an error message begins with them.
    std::string origin;
    /// Whether an option of this name has been declared. If none ever is, the key is a mistake.
    bool is_used = false;
};

/// Reads a flat TOML file. Returns each value as the word that a command line would have, by the option's
/// name.
std::map<std::string, Setting> read_config_file(const std::string& path);

}  // namespace lazywarp::detail
