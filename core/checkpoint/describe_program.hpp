#pragma once

#include "core/format/checkpoint_header.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// Describes this program for the header of a checkpoint: its types, their class versions, and a checksum of
/// the code that the model is in.
StoredProgram describe_program(const Blueprint& blueprint);

}  // namespace lazywarp::detail
