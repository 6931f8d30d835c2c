#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/input_file.hpp>
#include <lazywarp/summary.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace lazywarp::detail {

/// A model's parameters with their values, in the order of their declaration.
using Parameters = std::vector<std::pair<std::string, SweepPoint::Value>>;

/// Where a `Model` gets its parameters and input files. core/cli/ implements it, so that this layer need not
/// know of command lines. Declaring a parameter returns its value at once.
///
/// Where a function has no comment, see that of `Model` which calls it.
class ParameterSource {
public:
    /// How the user names a file: by an argument without dashes, which may be optional, or by an option.
    enum class FileWord : std::uint8_t { argument, optional_argument, option };

    virtual double number(const std::string& name, double fallback, const std::string& help, double min,
                          double max) = 0;
    virtual std::int64_t number(const std::string& name, std::int64_t fallback, const std::string& help,
                                std::int64_t min, std::int64_t max) = 0;
    virtual std::uint64_t number(const std::string& name, std::uint64_t fallback, const std::string& help,
                                 std::uint64_t min, std::uint64_t max) = 0;
    virtual std::string text(const std::string& name, const std::string& fallback,
                             const std::string& help) = 0;
    /// Returns the index in `values` of the one that is chosen.
    virtual std::size_t choice(const std::string& name, const std::vector<std::string>& values,
                               const std::string& help) = 0;
    virtual bool flag(const std::string& name, const std::string& help) = 0;
    /// Returns nothing if the user names no file, and need not.
    virtual std::optional<InputFile> input_file(const std::string& name, const std::string& help,
                                                FileWord word, std::size_t most_bytes) = 0;
    virtual InputFile read_file(const std::string& name, const std::string& path, std::size_t most_bytes) = 0;
    virtual void warn(const std::string& text) = 0;
    /// Returns the path that the option `--name` gives, which is empty if that is not given.
    virtual std::string output_path(const std::string& name, const std::string& help) = 0;
    virtual bool is_given(const std::string& name) const = 0;
    virtual std::vector<std::string> undeclared() = 0;

protected:
    ~ParameterSource() = default;
};

}  // namespace lazywarp::detail
