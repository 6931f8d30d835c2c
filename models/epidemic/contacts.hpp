#pragma once

#include <lazywarp/table.hpp>
#include <lazywarp/types.hpp>

#include "models/lists.hpp"
#include "models/name_table.hpp"

namespace lazywarp::models {

/// An undirected network, without loops or repeats.
struct Contacts {
    static constexpr ObjectId most_people = 200'000'000;

    /// Of each person, in rising order.
    Lists<ObjectId> neighbours;
    /// Empty where people have only numbers.
    NameTable names;
};

/// From a list of edges. `columns` is empty, or names the two that hold people. Any mistake is a `UsageError`
/// with the file and line.
Contacts read_contacts(const InputFile& file, const TableOptions& options, const std::string& columns);

/// Watts and Strogatz's: a ring on which each person knows the `degree` nearest, and then each edge leads
/// to anyone at all with the chance `rewiring`.
Contacts small_world(ObjectId people, std::uint32_t degree, double rewiring, std::uint64_t seed);

}  // namespace lazywarp::models
