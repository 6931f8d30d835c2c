#pragma once

#include <cstdint>
#include <string>
#include <vector>

// Each function reads the value of `--name`, and throws a UsageError that says what it expected.
namespace lazywarp::detail {

/// For double, std::int64_t and std::uint64_t. A whole number may be written as 1e6.
template <class T>
T parse_number(const std::string& name, const std::string& word, T min, T max);

std::size_t parse_choice(const std::string& name, const std::string& word,
                         const std::vector<std::string>& values);

/// At its commas.
std::vector<std::string> split_list(const std::string& word);

/// A number of bytes, with K, M, G or T for powers of 1024.
std::size_t parse_size(const std::string& name, const std::string& word);

}  // namespace lazywarp::detail
