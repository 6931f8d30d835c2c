#pragma once

#include <lazywarp/fabric.hpp>
#include <map>

#include "models/fabric/input/units.hpp"

namespace lazywarp::fabric {

/// The `KEY value` lines of a settings file, and the parameters that override them. It remembers which keys
/// have been asked for, so that the others can be named in a warning.
class SettingsFile final : public Settings {
public:
    /// A key's value, and where it stands.
    struct Entry {
        std::vector<std::string> words;
        /// All of them as they were written, for a path.
        std::string text;
        /// 0 if it is not from the file.
        std::size_t line = 0;
        bool is_parameter = false;
        bool is_known = false;
        bool has_effect = false;
    };

    SettingsFile(Model& model, std::optional<InputFile> file);

    double number(const std::string& key, double fallback, const std::string& help, double min,
                  double max) override;
    bool flag(const std::string& key, bool fallback, const std::string& help) override;
    double rate(const std::string& key, double fallback, const std::string& help) override;
    Time duration(const std::string& key, Time fallback, const std::string& help) override;
    std::uint64_t whole(const std::string& key, std::uint64_t fallback, const std::string& help,
                        std::uint64_t min, std::uint64_t max);

    double host_rate() const override { return host_rate_; }
    std::size_t most_hops() const override { return most_hops_; }
    void describe_network(double host_rate, std::size_t most_hops);

    /// A key that is no parameter. Null if it is not given.
    const Entry* find(const std::string& key);
    /// The same for a key that is one too.
    const Entry* find(const std::string& key, const std::string& help);
    /// The file that a key names, if it is given.
    std::optional<InputFile> read_file(const std::string& key);
    /// Empty if it is not given.
    std::string path(const std::string& key);

    /// Calls `read(entry)` if the key is given, and adds its place to a `BadValue`.
    template <class Reader>
    void read(const std::string& key, const Entry* entry, Reader read) const {
        try {
            if (entry != nullptr) read(*entry);
        } catch (const BadValue& error) {
            reject(key, error.what());
        }
    }
    /// For a key that is given.
    [[noreturn]] void reject(const std::string& key, const std::string& reason) const;
    void warn(const std::string& key, const std::string& doubt) const;

    /// Has a scheme that is not chosen declare its keys.
    void declare_keys_of(const Scheme& scheme);
    /// Once all keys have been asked for.
    void warn_of_unused() const;

private:
    void read_lines();
    void add_defaults_of_ns3();
    template <class Parser>
    double single(const std::string& key, double fallback, const std::string& help, Parser parse);

    Model& model_;
    std::optional<InputFile> file_;
    std::map<std::string, Entry> entries_;
    std::set<std::string> declared_;
    bool is_in_effect_ = true;
    double host_rate_ = 0;
    std::size_t most_hops_ = 0;
};

}  // namespace lazywarp::fabric
