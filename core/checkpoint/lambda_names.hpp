#pragma once

#include <cstdint>
#include <map>

#include "core/format/checkpoint_header.hpp"

namespace lazywarp::detail {

/// Maps the stored id of each type that is named after a lambda to the id that it has in the present program.
/// A waiting process may hold a lambda as its test, and the checkpoint may be from a build with another
/// compiler.
///
/// A lambda's name ends in a number, as in `f()::{lambda(Shop const&)#2}`. GCC 12 counts all lambdas of the
/// function, and later versions only those with the same parameters. But their order stays. So where both
/// programs have equally many names that differ only in that number, the first is the first, and so on.
std::map<std::uint64_t, std::uint64_t> match_lambdas(const StoredProgram& stored);

}  // namespace lazywarp::detail
