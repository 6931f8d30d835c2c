#pragma once

#include <cstdint>

#include "core/placement/links.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// A plan from the model's links alone, for a run that has not yet seen an event. It keeps groups whole, and
/// cuts long links rather than short ones.
Plan plan_from_links(const Links& links, ObjectId objects, std::uint32_t ranks);

}  // namespace lazywarp::detail
