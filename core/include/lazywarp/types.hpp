#pragma once

#include <cstdint>

namespace lazywarp {

/// Virtual time. A simulation starts at 0.
using Time = double;

/// Objects are numbered from 0 in the order in which the model adds them.
using ObjectId = std::uint32_t;

}  // namespace lazywarp
