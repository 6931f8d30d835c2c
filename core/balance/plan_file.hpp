#pragma once

#include <ostream>
#include <string>

#include "core/format/file.hpp"
#include "core/placement/plan.hpp"

// The files of --save-placement and --load-placement. Each is a table with the columns `first`, `last` and
// `rank`, and a row for each range of ids that lie on one rank.
namespace lazywarp::detail {

/// If the claimed file exists and is not a placement of as many objects, it is kept under another name, and
/// `notes` is told so.
void write_plan(const Claim& claim, const Plan& plan, std::ostream& notes);

/// Whatever is wrong with the file is a `UsageError` that names it.
Plan read_plan(const std::string& path, ObjectId objects);

}  // namespace lazywarp::detail
