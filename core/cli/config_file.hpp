#pragma once

#include <map>
#include <string>

namespace lazywarp::detail {

/// An option's value in a --config file.
struct Setting {
    std::string word;
    /// The file and line.
    std::string origin;
    bool is_used = false;
};

/// By the option's name.
std::map<std::string, Setting> read_config_file(const std::string& path);

}  // namespace lazywarp::detail
