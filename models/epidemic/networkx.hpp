#pragma once

#include <lazywarp/input_file.hpp>
#include <optional>
#include <vector>

namespace lazywarp::models {

/// An edge list whose rows ended in Python dictionaries, as NetworkX writes them: 0 1 {'weight': 4}.
struct AttributedEdges {
    /// Without the dictionaries, and with the same lines.
    InputFile file;
    /// For each line, from line 1, if a key was asked for. As in NetworkX, an edge without it has the
    /// weight 1.
    std::vector<double> weights;
};

/// Empty if the first row has no dictionary. `weight_key` may be empty.
std::optional<AttributedEdges> split_attributes(const InputFile& file, const std::string& weight_key);

}  // namespace lazywarp::models
