#pragma once

#include <string>

#include "core/format/file.hpp"
#include "core/placement/plan.hpp"

// A placement for users: a table with the columns `first`, `last` and `rank`, and a row for each run of ids.
namespace lazywarp::detail {

/// A file that is there and is no placement of so many objects is kept aside, which `notes` is told.
void write_plan(const Claim& claim, const Plan& plan, std::ostream& notes);

/// Whatever is wrong with the file is a `UsageError` that names it.
Plan read_plan(const std::string& path, ObjectId objects);

}  // namespace lazywarp::detail
