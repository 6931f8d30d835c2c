#pragma once

#include <lazywarp/types.hpp>

#include "models/epidemic/edge_table.hpp"
#include "models/lists.hpp"
#include "models/name_table.hpp"

namespace lazywarp::models {

/// An undirected network, without loops or repeats.
struct Contacts {
    static constexpr ObjectId most_people = 200'000'000;
    static constexpr double most_weight = 1e9;

    struct Weight {
        double own;
        /// With those before it in the person's list.
        double so_far;
    };

    bool has_weights() const { return weights.keys() > 0; }

    /// Of each person, in rising order.
    Lists<ObjectId> neighbours;
    /// In the same order, or empty.
    Lists<Weight> weights{};
    /// Empty where people have only numbers.
    NameTable names{};
};

/// The neighbours of each person. `enumerate(connect)` calls `connect(a, b)` for each edge.
template <class Enumerator>
Lists<ObjectId> link_people(std::size_t people, Enumerator enumerate) {
    Lists<ObjectId> neighbours(people, [&](auto add) {
        enumerate([&](ObjectId a, ObjectId b) {
            if (a == b) return;
            add(a, b);
            add(b, a);
        });
    });
    neighbours.make_sets();
    return neighbours;
}

/// From a list of edges. Any mistake is a `UsageError` with the file and line.
Contacts read_contacts(const InputFile& file, const EdgeListOptions& options);

/// Watts and Strogatz's: a ring on which each person knows the `degree` nearest, and then each edge leads
/// to anyone at all with the chance `rewiring`.
Contacts small_world(ObjectId people, std::uint32_t degree, double rewiring, std::uint64_t seed);

}  // namespace lazywarp::models
