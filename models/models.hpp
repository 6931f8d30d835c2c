#pragma once

#include <lazywarp/main.hpp>

namespace lazywarp::models {

void phold(Model& model);
void torus(Model& model);
void network(Model& model);

inline std::vector<NamedModel> all() {
    return {{"phold", "The PHOLD benchmark: events hop between objects at random", phold},
            {"torus", "Customers that migrate among a torus of servers", torus},
            {"network", "A queueing network from a TOML file", network}};
}

}  // namespace lazywarp::models
