#pragma once

#include <lazywarp/toml.hpp>
#include <map>

namespace lazywarp::models::queueing {

/// The values of a network's file. Any mistake is a `UsageError` that names the line, or the option that has
/// set the value.
class Fields {
public:
    Fields(Model& model, const InputFile& file) : model_(model), file_(file), root_(parse_toml(file)) {}

    const toml::table& root() const { return root_; }
    /// For --STATION.KEY and --CLASS.KEY, without the dashes.
    void set(const std::string& option, double value);

    [[noreturn]] void reject(const toml::node& node, const std::string& reason) const;
    /// For a mistake in the key of this value.
    [[noreturn]] void reject(const toml::key& key, const toml::node& value, const std::string& reason) const;
    void allow_only(const toml::table& table, const std::vector<std::string_view>& keys) const;
    const toml::node& required(const toml::table& table, std::string_view key) const;
    /// `what` says what it must be, with an example.
    const toml::table& table(const toml::node& node, const std::string& what) const;

    /// A finite one of at least 0.
    double number(const toml::node& node, std::string_view key) const;
    /// A list of those that is not empty.
    std::vector<double> numbers(const toml::node& node, std::string_view key) const;
    std::int64_t whole(const toml::node& node, std::string_view key, std::int64_t least) const;
    /// The index of a word among `words`, or 0 if the table lacks the key.
    std::size_t choice(const toml::table& table, std::string_view key,
                       const std::vector<std::string_view>& words) const;
    /// The file that this text names, from the folder of the network's own.
    InputFile file_named_by(const toml::node& node) const;

    static constexpr std::int64_t most_count = 100'000'000;

private:
    Model& model_;
    const InputFile& file_;
    toml::table root_;
    std::map<const toml::node*, std::string> set_by_;
    mutable std::map<std::string, InputFile> files_;
};

}  // namespace lazywarp::models::queueing
