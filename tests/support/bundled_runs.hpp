#pragma once

#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {

struct BundledRun {
    std::string name;
    ModelSetup setup;
    std::string options;

    bool has_shared_objects() const { return name == "sharks_stm" || name == "scribble"; }
    friend std::ostream& operator<<(std::ostream& out, const BundledRun& run) { return out << run.name; }
};

/// A short run of every model, in each of its forms.
inline std::vector<BundledRun> bundled_runs() {
    return {
        {"phold", models::phold, "--objects 60 --start-events 2 --remote 0.5 --end 10"},
        {"phold_ties", models::phold, "--objects 60 --remote 0.5 --lookahead 0 --whole-delays --end 10"},
        {"torus_aggressive", models::torus, "--size 6 --end 600"},
        {"torus_standard", models::torus, "--size 6 --end 300 --migration standard"},
        {"network", models::network, LAZYWARP_SOURCE "/models/examples/web_service.toml --end 80"},
        {"hypercube_fcfs", models::hypercube, "--dimension 3 --density 4 --end 60"},
        {"hypercube_priority", models::hypercube, "--dimension 3 --density 4 --end 60 --discipline priority"},
        {"hypercube_preemptive", models::hypercube,
         "--dimension 3 --density 4 --end 60 --discipline preemptive"},
        {"flow", models::flow, "--end 25"},
        {"sharks_stm", models::sharks, "--sectors 16 --ocean 2000 --sharks 20 --end 60"},
        {"sharks_messages", models::sharks,
         "--sectors 16 --ocean 2000 --sharks 20 --end 30 --sharing messages"},
        {"relay_torus", models::relay, "--objects 100 --end 15"},
        {"relay_random", models::relay, "--objects 100 --end 15 --topology random"},
        {"circuit", models::circuit,
         LAZYWARP_SOURCE "/models/examples/accumulator.bench --cycles 30 --cluster 3 --delays gate"},
        {"epidemic", models::epidemic, "--people 80 --contact-rate 0.3 --immunity 0.5 --end 8"},
        {"scribble", scribble, "--end 6"},
        {"gossip", gossip, "--end 8"},
        {"fairground", fairground, "--fields 2 --end 6"},
        {"workshop", workshop, "--bays 3 --end 10"}};
}

}  // namespace lazywarp::test
