#pragma once

#include <lazywarp/main.hpp>

// Models that both the in-process tests and the runs under mpirun use.
namespace lazywarp::test {

/// Two types of object and three of event, with strings, maps, fan-out, ties, output and records.
/// What an object does depends on all that it has seen, so any wrong rollback changes the digest.
void gossip(Model& model);
/// One chain of zero delays, `--length` events long, that goes round all objects.
void chain(Model& model);
/// Events of `--bytes` bytes beside events of 8.
void parcels(Model& model);
/// All objects send to the first, which answers none.
void flood(Model& model);
/// PHOLD-like traffic, in which one object makes the mistake that `--fault` names.
void faulty(Model& model);

/// Processes that use facilities, stores and signals with priorities and timeouts, and objects that retract
/// events.
void workshop(Model& model);

/// Processes that call, fork, join, interrupt, preempt and choose at random, for `--steps` each. The results
/// that end in `astray` and `still_there` are 0 once all have ended, if nothing is lost or granted twice.
void fairground(Model& model);

/// Links of mixed delays, and groups with sends of no delay, forks, interrupts and joins. It prints, and
/// stops at a gate's `--last-letter`.
void campus(Model& model);

/// Large objects, plain and with containers, of which some grow and shrink; and long lines with timeouts. Its
/// results hash every object's state.
void warehouse(Model& model);

/// Random programs that read, write, make and unmake shared objects, and pass their handles around.
void scribble(Model& model);
/// Processes that move money between shared accounts, and fail if the total is ever wrong.
void bank(Model& model);

inline std::vector<NamedModel> test_models() {
    return {{"gossip", "", gossip},         {"chain", "", chain},   {"parcels", "", parcels},
            {"flood", "", flood},           {"faulty", "", faulty}, {"workshop", "", workshop},
            {"scribble", "", scribble},     {"bank", "", bank},     {"warehouse", "", warehouse},
            {"fairground", "", fairground}, {"campus", "", campus}};
}

}  // namespace lazywarp::test
