#pragma once

#include <optional>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// The values of `FROM:TO:STEP`, which are three numbers that may all end in one unit, as in 1MB:4MB:1MB.
/// Empty if the word has another form. Throws a `UsageError` for a range that has no values, or too many.
std::optional<std::vector<std::string>> expand_range(const std::string& word, std::size_t most_values);

/// Whether two words are the same, or the same number with the same unit.
bool is_same_value(const std::string& a, const std::string& b);

}  // namespace lazywarp::detail
