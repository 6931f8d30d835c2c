#include "models/ocean.hpp"

#include "models/grid.hpp"

namespace lazywarp::models {
namespace {

/// How often `index` has gone round, and where it then is.
std::pair<std::int32_t, std::int32_t> wrap(std::int32_t index, std::int32_t count) {
    const std::int32_t rest = (index % count + count) % count;
    return {(index - rest) / count, rest};
}

bool is_first(const Bite& bite, const Fish& fish) {
    return std::tie(bite.time, bite.shark) < std::tie(fish.eaten_at, fish.eaten_by);
}

Shark draw_shark(Random random, double size) {
    const double x = random.uniform(0, size);
    const double y = random.uniform(0, size);
    const double dx = random.normal(0, 1);
    const double dy = random.normal(0, 1);
    const double scale = random.uniform(50, 200) / std::sqrt(dx * dx + dy * dy);
    return {x, y, dx * scale, dy * scale};
}

}  // namespace

void School::suffer(const std::vector<Bite>& bites) {
    for (const Bite& bite : bites) {
        Fish& victim = fish[bite.fish];
        if (is_first(bite, victim))
            std::tie(victim.eaten_at, victim.eaten_by) = std::tie(bite.time, bite.shark);
    }
}

void School::finish(Report& report) const {
    double eaten = 0;
    for (const Fish& one : fish) {
        const bool is_eaten = one.eaten_at < report.now();
        Time eaten_at = forever;
        if (is_eaten) eaten_at = one.eaten_at;
        if (is_eaten && eaten_at >= Report::warm_up()) ++eaten;
        report.record("fish", {{"id", one.id},
                               {"x", one.x},
                               {"y", one.y},
                               {"eaten_at", eaten_at},
                               {"eaten_by", is_eaten ? one.eaten_by : -1}});
    }
    report.sum("eaten", eaten);
}

Ocean::Ocean(Model& model)
    : size_(model.parameter("ocean", 65536.0, "The side of the square, toroidal ocean", 1, 1e12)),
      radius_(model.parameter("radius", 20.0, "How far a shark reaches", 0)) {
    if (radius_ > size_ / 2) throw UsageError("--radius must be at most half of --ocean");
    const auto sectors =
        model.parameter("sectors", 128, "Sectors, in as square a grid as their number allows", 1, 1 << 24);
    rows_ = rows_for(sectors);
    columns_ = sectors / rows_;
    schools.resize(static_cast<std::size_t>(sectors));
    starts_.resize(schools.size());

    // Each creature has a stream of its own, beyond those of the objects.
    constexpr std::uint64_t shark_streams = std::uint64_t{1} << 40;
    constexpr std::uint64_t fish_streams = 2 * shark_streams;
    const auto sharks = model.parameter<std::uint32_t>("sharks", 128, "Number of sharks", 0, 100'000'000);
    for (std::uint32_t id = 0; id < sharks; ++id) {
        const Shark& shark =
            sharks_.emplace_back(draw_shark(Random(model.seed(), shark_streams + id), size_));
        const Passage start = passage_at(id, shark.x, shark.y);
        starts_[sector_of(start)].push_back(start);
    }
    const auto fish = model.parameter<std::uint32_t>("fish", 128, "Number of fish", 0, 100'000'000);
    for (std::uint32_t id = 0; id < fish; ++id) {
        Random random(model.seed(), fish_streams + id);
        const Fish one{id, random.uniform(0, size_), random.uniform(0, size_)};
        const Passage cell = passage_at(0, one.x, one.y);
        schools[sector_of({0, std::min(cell.column, columns_ - 1), std::min(cell.row, rows_ - 1)})]
            .fish.push_back(one);
    }
}

Passage Ocean::passage_at(std::uint32_t shark, double x, double y) const {
    const double column = std::floor(x / size_ * columns_);
    const double row = std::floor(y / size_ * rows_);
    if (std::max(std::abs(column), std::abs(row)) > 2e9)
        throw Error("a shark has crossed two billion sectors, which is the limit");
    return {shark, static_cast<std::int32_t>(column), static_cast<std::int32_t>(row)};
}

ObjectId Ocean::sector_of(const Passage& passage) const {
    return static_cast<ObjectId>(wrap(passage.row, rows_).second * columns_ +
                                 wrap(passage.column, columns_).second);
}

void Ocean::release_sharks(Context& ctx) const {
    for (const Passage& start : starts_[ctx.self()]) {
        const Shark& shark = sharks_[start.shark];
        ctx.record("sharks",
                   {{"id", start.shark}, {"x", shark.x}, {"y", shark.y}, {"vx", shark.vx}, {"vy", shark.vy}});
        ctx.send(ctx.self(), 0, start);
    }
}

std::pair<Passage, Passage> Ocean::leave(Context& ctx, const Passage& passage) const {
    const Shark& shark = sharks_[passage.shark];
    const auto border_time = [&](std::int32_t cell, std::int32_t cells, double start, double speed) {
        return speed == 0 ? forever : ((cell + (speed > 0 ? 1 : 0)) * size_ / cells - start) / speed;
    };
    const Time sideways = border_time(passage.column, columns_, shark.x, shark.vx);
    const Time upwards = border_time(passage.row, rows_, shark.y, shark.vy);
    Passage next = passage;
    if (sideways <= upwards) {
        next.column += shark.vx > 0 ? 1 : -1;
    } else {
        next.row += shark.vy > 0 ? 1 : -1;
    }
    const Time exit = std::max(std::min(sideways, upwards), ctx.now());
    ctx.send(sector_of(next), exit - ctx.now(), next);

    const double reach = radius_ + 1e-6 * size_;  // with a margin for rounding
    const auto [left, right] = std::minmax({shark.x + shark.vx * ctx.now(), shark.x + shark.vx * exit});
    const auto [bottom, top] = std::minmax({shark.y + shark.vy * ctx.now(), shark.y + shark.vy * exit});
    return {passage_at(passage.shark, left - reach, bottom - reach),
            passage_at(passage.shark, right + reach, top + reach)};
}

// Times are worked out from the shark's start, so they do not depend on the sectors.
std::vector<Bite> Ocean::bites(const Passage& passage, const School& school) const {
    std::vector<Bite> bites;
    if (school.fish.empty()) return bites;
    const Shark& shark = sharks_[passage.shark];
    const double speed_squared = shark.vx * shark.vx + shark.vy * shark.vy;
    const double shift_x = wrap(passage.column, columns_).first * size_ - shark.x;
    const double shift_y = wrap(passage.row, rows_).first * size_ - shark.y;
    for (std::size_t index = 0; index < school.fish.size(); ++index) {
        const Fish& fish = school.fish[index];
        const double dx = fish.x + shift_x;
        const double dy = fish.y + shift_y;
        const double across = dx * shark.vy - dy * shark.vx;
        const double half_chord_squared = radius_ * radius_ * speed_squared - across * across;
        if (half_chord_squared < 0) continue;
        const double along = dx * shark.vx + dy * shark.vy;
        const double half_chord = std::sqrt(half_chord_squared);
        const Bite bite{index, std::max((along - half_chord) / speed_squared, 0.0), passage.shark};
        if (along + half_chord >= 0 && is_first(bite, fish)) bites.push_back(bite);
    }
    return bites;
}

}  // namespace lazywarp::models
