#pragma once

#include <lazywarp/lazywarp.hpp>

// The creatures and the geometry of Sharks World, which both of its forms use.
namespace lazywarp::models {

struct Shark {
    double x, y;  // at time 0
    double vx, vy;
};

struct Fish {
    std::int64_t id;
    double x, y;
    Time eaten_at = forever;
    std::int64_t eaten_by = -1;
};

/// A shark and a sector. Columns and rows go on beyond the edges, so that a shark's path is one straight
/// line.
struct Passage {
    std::uint32_t shark;
    std::int32_t column, row;
};

struct Bite {
    std::size_t fish;  // within its school
    Time time;
    std::int64_t shark;
};

/// The fish of one sector.
struct School {
    std::vector<Fish> fish;

    /// The earliest bite counts, in whatever order they become known.
    void suffer(const std::vector<Bite>& bites);
    void finish(Report& report) const;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & fish;
        // clang-format on
    }
};

class Ocean {
public:
    /// Declares and reads the parameters, and draws the creatures.
    explicit Ocean(Model& model);

    std::vector<School> schools;  // at time 0, by sector

    ObjectId sector_of(const Passage& passage) const;
    /// Sends the sector that calls it a `Passage` for each shark that starts there.
    void release_sharks(Context& ctx) const;
    /// Sends the shark on to its next sector, and calls `visit(passage)` for each sector within its reach
    /// until then.
    template <class Visitor>
    void cross(Context& ctx, const Passage& passage, Visitor visit) const {
        const auto [first, last] = leave(ctx, passage);
        for (std::int32_t row = first.row; row <= last.row; ++row) {
            for (std::int32_t column = first.column; column <= last.column; ++column)
                visit(Passage{passage.shark, column, row});
        }
    }
    /// The fish of that sector which the shark reaches before any other known so far.
    std::vector<Bite> bites(const Passage& passage, const School& school) const;

private:
    Passage passage_at(std::uint32_t shark, double x, double y) const;
    /// Returns the corners of the sectors within reach.
    std::pair<Passage, Passage> leave(Context& ctx, const Passage& passage) const;

    double size_;
    double radius_;
    std::int32_t columns_ = 1;
    std::int32_t rows_ = 1;
    std::vector<Shark> sharks_;
    std::vector<std::vector<Passage>> starts_;  // by sector
};

}  // namespace lazywarp::models
