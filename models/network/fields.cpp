#include "models/network/fields.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>
#include <cmath>
#include <filesystem>

namespace lazywarp::models::queueing {
namespace {

/// The station or class with whose name and a dot the option starts. Names may have dots, so the longest
/// wins.
toml::table* owner_of(toml::table& root, std::string_view option) {
    toml::table* owner = nullptr;
    std::size_t longest = 0;
    for (const char* list : {"station", "class"}) {
        if (!root[list].is_array_of_tables()) continue;
        for (toml::node& node : *root[list].as_array()) {
            const std::string name = (*node.as_table())["name"].value_or("");
            if (name.size() <= longest || !option.starts_with(name + '.')) continue;
            owner = node.as_table();
            longest = name.size();
        }
    }
    return owner;
}

/// An element of a list, from 0, or the value of a key, which is added if need be. Null if there can be none.
toml::node* child_of(toml::node& parent, const std::string& key, std::optional<double> number) {
    if (toml::table* table = parent.as_table()) {
        if (number) return &table->insert_or_assign(key, *number).first->second;
        return &table->emplace<toml::table>(key).first->second;
    }
    toml::array* list = parent.as_array();
    std::size_t index = 0;
    const bool is_index = !key.empty() && std::from_chars(key.data(), key.data() + key.size(), index).ptr ==
                                              key.data() + key.size();
    if (list == nullptr || !is_index || index >= list->size()) return nullptr;
    if (number) list->replace(list->cbegin() + static_cast<std::ptrdiff_t>(index), *number);
    return list->get(index);
}

}  // namespace

void Fields::set(const std::string& option, double value) {
    toml::table* owner = owner_of(root_, option);
    if (owner == nullptr)
        throw UsageError(
            fmt::format("--{} does not start with the name of a station or class of {}", option, file_.path));
    toml::node* node = owner;
    for (std::size_t dot = (*owner)["name"].value_or(std::string()).size(); dot < option.size();) {
        const std::size_t next_dot = std::min(option.find('.', dot + 1), option.size());
        const std::string key = option.substr(dot + 1, next_dot - dot - 1);
        node = child_of(*node, key, next_dot == option.size() ? std::optional(value) : std::nullopt);
        if (node == nullptr)
            throw UsageError(fmt::format("--{}: in {}, {} has no part '{}'", option, file_.path,
                                         option.substr(0, dot), key));
        // What is not from the file has no line.
        if (node->source().begin.line == 0) set_by_[node] = option;
        dot = next_dot;
    }
}

void Fields::reject(const toml::node& node, const std::string& reason) const {
    if (const auto found = set_by_.find(&node); found != set_by_.end())
        throw UsageError(fmt::format("--{}: {}", found->second, reason));
    reject_toml(file_, node.source(), reason);
}

void Fields::reject(const toml::key& key, const toml::node& value, const std::string& reason) const {
    if (set_by_.contains(&value)) reject(value, reason);
    reject_toml(file_, key.source(), reason);
}

void Fields::allow_only(const toml::table& table, const std::vector<std::string_view>& keys) const {
    for (const auto& [key, value] : table) {
        if (std::ranges::find(keys, key.str()) == keys.end())
            reject(key, value,
                   fmt::format("unknown key '{}'; expected {}", key.str(), fmt::join(keys, ", ")));
    }
}

const toml::node& Fields::required(const toml::table& table, std::string_view key) const {
    const toml::node* node = table.get(key);
    if (node == nullptr) reject(table, fmt::format("'{}' is missing", key));
    return *node;
}

const toml::table& Fields::table(const toml::node& node, const std::string& what) const {
    if (!node.is_table()) reject(node, what);
    return *node.as_table();
}

double Fields::number(const toml::node& node, std::string_view key) const {
    const double value =
        node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.value_or(-1.0);
    if (!node.is_number() || !(value >= 0) || std::isinf(value))
        reject(node, fmt::format("'{}' must be a finite number of at least 0", key));
    return value;
}

std::vector<double> Fields::numbers(const toml::node& node, std::string_view key) const {
    if (!node.is_array() || node.as_array()->empty())
        reject(node, fmt::format("'{}' must be a list of numbers, such as [1, 2]", key));
    std::vector<double> values;
    for (const toml::node& element : *node.as_array()) values.push_back(number(element, key));
    return values;
}

std::int64_t Fields::whole(const toml::node& node, std::string_view key, std::int64_t least) const {
    const double value = node.is_number() ? node.value_or(double{NAN}) : NAN;
    if (!(value >= static_cast<double>(least) && value <= most_count) || value != std::floor(value))
        reject(node, fmt::format("'{}' must be a whole number from {} to {}", key, least, most_count));
    return static_cast<std::int64_t>(value);
}

std::size_t Fields::choice(const toml::table& table, std::string_view key,
                           const std::vector<std::string_view>& words) const {
    const toml::node* node = table.get(key);
    if (node == nullptr) return 0;
    const std::string word = node->value_or("");
    const auto found = std::ranges::find(words, word);
    if (found == words.end())
        reject(*node, fmt::format("unknown {} '{}'; expected {}", key, word, fmt::join(words, ", ")));
    return static_cast<std::size_t>(found - words.begin());
}

InputFile Fields::file_named_by(const toml::node& node) const {
    const std::string name = node.value_or("");
    if (name.empty()) reject(node, "'file' must be the name of a file");
    if (!files_.contains(name)) {
        const std::filesystem::path path = std::filesystem::path(file_.path).parent_path() / name;
        files_.emplace(name, model_.read_file("table " + name, path.string()));
    }
    return files_.at(name);
}

}  // namespace lazywarp::models::queueing
