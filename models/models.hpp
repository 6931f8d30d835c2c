#pragma once

#include <lazywarp/main.hpp>

namespace lazywarp::models {

void phold(Model& model);

inline std::vector<NamedModel> all() {
    return {{"phold", "The PHOLD benchmark: events hop between objects at random", phold}};
}

}  // namespace lazywarp::models
