#pragma once

#include <cstdint>
#include <lazywarp/input_file.hpp>
#include <lazywarp/summary.hpp>
#include <optional>
#include <vector>

namespace lazywarp::detail {

/// A model's parameters with their values, in the order of their declaration.
using Parameters = std::vector<std::pair<std::string, SweepPoint::Value>>;

/// Where a set-up gets its parameters. Declaring one returns its value at once.
class ParameterSource {
public:
    /// How a file is named: by an argument without dashes, or by an option.
    enum class FileWord : std::uint8_t { argument, optional_argument, option };

    virtual double number(const std::string& name, double fallback, const std::string& help, double min,
                          double max) = 0;
    virtual std::int64_t number(const std::string& name, std::int64_t fallback, const std::string& help,
                                std::int64_t min, std::int64_t max) = 0;
    virtual std::uint64_t number(const std::string& name, std::uint64_t fallback, const std::string& help,
                                 std::uint64_t min, std::uint64_t max) = 0;
    virtual std::string text(const std::string& name, const std::string& fallback,
                             const std::string& help) = 0;
    /// An index into `values`.
    virtual std::size_t choice(const std::string& name, const std::vector<std::string>& values,
                               const std::string& help) = 0;
    virtual bool flag(const std::string& name, const std::string& help) = 0;
    virtual std::optional<InputFile> input_file(const std::string& name, const std::string& help,
                                                FileWord word, std::size_t most_bytes) = 0;
    virtual InputFile read_file(const std::string& name, const std::string& path, std::size_t most_bytes) = 0;
    virtual void warn(const std::string& text) = 0;
    /// Empty if none is given.
    virtual std::string output_path(const std::string& name, const std::string& help) = 0;
    virtual bool is_given(const std::string& name) const = 0;
    virtual std::vector<std::string> undeclared() = 0;

protected:
    ~ParameterSource() = default;
};

}  // namespace lazywarp::detail
