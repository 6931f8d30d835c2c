#pragma once

#include <lazywarp/model.hpp>

namespace lazywarp::models {

/// For parameters that mean nothing in this run. `reason` completes "--name does not apply".
inline void refuse_unused(const Model& model, std::initializer_list<const char*> names, const char* reason) {
    for (const char* name : names) {
        if (model.is_given(name)) throw UsageError(std::string("--") + name + " does not apply " + reason);
    }
}

}  // namespace lazywarp::models
