#pragma once

#include <lazywarp/main.hpp>

namespace lazywarp::models {

void fabric(Model& model);
void phold(Model& model);
void torus(Model& model);
void network(Model& model);
void hypercube(Model& model);
void flow(Model& model);
void sharks(Model& model);
void relay(Model& model);
void circuit(Model& model);
void epidemic(Model& model);

inline std::vector<NamedModel> all() {
    return {{"fabric", "A data-centre network, packet by packet", fabric},
            {"phold", "The PHOLD benchmark: events hop between objects at random", phold},
            {"torus", "Customers that migrate among a torus of servers", torus},
            {"network", "A queueing network from a TOML file", network},
            {"hypercube", "Jobs with priorities on the links of a hypercube", hypercube},
            {"flow", "An unthrottled source that feeds fast and slow nodes", flow},
            {"sharks", "Sharks World, in space-time memory or with messages", sharks},
            {"relay", "Messages relayed through a torus or a random network", relay},
            {"circuit", "A gate-level circuit from .bench, BLIF or Verilog", circuit},
            {"epidemic", "An infection on a network of contacts", epidemic}};
}

}  // namespace lazywarp::models
