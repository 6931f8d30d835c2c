#pragma once

#include <array>
#include <lazywarp/types.hpp>

#include "models/name_table.hpp"

namespace lazywarp::models {

/// Numbers the people on the rows of a file. It takes them a batch at a time, so that the look-ups' cache
/// misses overlap.
class EdgeList {
public:
    explicit EdgeList(std::size_t most_edges);

    /// The next end of an edge.
    void add(std::string_view name);
    /// Until then, the members below may lack the latest.
    void flush();
    /// Renumbers the people by their names, shorter ones first, so that the order of the rows means nothing,
    /// and people with near numbers stay near. No `add` may follow.
    void number_by_name();

    std::size_t size() const { return ends.size() / 2; }

    NameTable names;
    /// Two for each edge.
    LargeVector<ObjectId> ends;
    /// One for each edge, or none.
    LargeVector<double> weights;

private:
    static constexpr ObjectId unknown = ~ObjectId{0};

    struct Waiting {
        /// Its place in `by_number_`, or else its name.
        std::optional<std::uint32_t> number;
        std::string name;
    };

    ObjectId person_of(const Waiting& waiting);

    /// Most files name people by small numbers. An array by those takes a tenth of the room of `names`, and
    /// so stays in the cache for longer.
    LargeVector<ObjectId> by_number_;
    std::size_t most_numbers_;
    std::array<Waiting, 64> batch_;
    std::size_t waiting_ = 0;
};

}  // namespace lazywarp::models
