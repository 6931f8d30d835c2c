#pragma once

#include <fmt/format.h>

#include <lazywarp/detail/kind.hpp>
#include <lazywarp/error.hpp>
#include <vector>

#include "core/kinds/registry.hpp"

namespace lazywarp::detail {

/// Leads from the kind of a routine or a stored test to the function that runs it. There is one table for
/// each type of function. Like the kinds, the tables are filled before `main` starts.
template <class Function>
class FunctionTable {
public:
    static void add(Kind kind, Function function) {
        functions().resize(kind_count());
        functions()[kind] = function;
    }

    /// Throws if the kind has no such function, as it may not if it comes from a checkpoint.
    static Function at(Kind kind) {
        if (kind >= functions().size() || functions()[kind] == nullptr) {
            throw Error(fmt::format("stored data takes {} for a routine or a test", kind_name(kind)));
        }
        return functions()[kind];
    }

private:
    static std::vector<Function>& functions() { return registry<std::vector<Function>>(); }
};

}  // namespace lazywarp::detail
