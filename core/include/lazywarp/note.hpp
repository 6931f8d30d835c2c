#pragma once

#include <string>

namespace lazywarp {

/// A remark in the summary of a run. A model adds its own through `Model::conclude`.
struct Note {
    /// The name by which a program can know the note: a few words with dashes, such as "queue-grows". It
    /// stays the same in later versions.
    std::string code;
    /// The sentences that the user reads.
    std::string text;
};

}  // namespace lazywarp
