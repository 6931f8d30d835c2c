#pragma once

#include <cstdint>
#include <string>
#include <vector>

// Each `parse_` function reads `word` as the value of `--name`. If it cannot, it throws a `UsageError` that
// says what it expected.
namespace lazywarp::detail {

/// For double, std::int64_t and std::uint64_t. A whole number may be written as 1e6.
template <class T>
T parse_number(const std::string& name, const std::string& word, T min, T max);

/// Returns the index of the word in `values`.
std::size_t parse_choice(const std::string& name, const std::string& word,
                         const std::vector<std::string>& values);

/// Accepts "true" and "false".
bool parse_truth(const std::string& name, const std::string& word);

/// Reads a number of bytes, with K, M, G or T for powers of 1024.
std::size_t parse_size(const std::string& name, const std::string& word);

/// Splits a word at its commas. Empty items are kept, so there is at least one.
std::vector<std::string> split_list(const std::string& word);

inline bool is_help_word(const std::string& word) { return word == "--help" || word == "-h"; }

}  // namespace lazywarp::detail
