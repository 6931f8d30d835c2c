#pragma once

#include <string>

namespace lazywarp {

/// A remark in the summary.
struct Note {
    /// For programs: a few words with dashes, such as "queue-grows". It stays the same in later versions.
    std::string code;
    /// For people.
    std::string text;
};

}  // namespace lazywarp
