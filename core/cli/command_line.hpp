#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace lazywarp::detail {

/// The words of a command line. Declaring an option returns its value at once, so a model's set-up can read
/// its parameters as it goes. Everything wrong with the words is a `UsageError`.
class CommandLine {
public:
    using Value = std::variant<bool, std::int64_t, std::uint64_t, double, std::string>;
    using Parameters = std::vector<std::pair<std::string, Value>>;

    CommandLine(const std::string& program, const std::string& description, std::vector<std::string> words);
    ~CommandLine();

    /// With --help, no option counts as given.
    bool wants_help() const;
    std::string help() const;

    /// What is declared from here on belongs to the model.
    void begin_parameters();
    /// The model's parameters with their values.
    const Parameters& parameters() const { return parameters_; }

    /// The word given for `--name`, if any. `hint` and `fallback` are only for the help.
    std::optional<std::string> option(const std::string& name, const std::string& hint,
                                      const std::string& fallback, const std::string& help);
    template <class T>
    T number(const std::string& name, T fallback, const std::string& help, T min, T max);
    std::string text(const std::string& name, const std::string& fallback, const std::string& help);
    /// An index into `values`.
    std::size_t choice(const std::string& name, const std::vector<std::string>& values,
                       const std::string& help);
    bool flag(const std::string& name, const std::string& help);

    bool is_given(const std::string& name) const;
    /// Refuses the words that nothing has declared.
    void finish() const;

private:
    struct Parser;

    template <class T>
    T remember(const std::string& name, T value);

    std::unique_ptr<Parser> parser_;
    Parameters parameters_;
};

}  // namespace lazywarp::detail
