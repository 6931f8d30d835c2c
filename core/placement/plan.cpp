#include "core/placement/plan.hpp"

#include <array>

namespace lazywarp::detail {

std::uint32_t Plan::finest_grain_bits(ObjectId objects, std::uint32_t ranks) {
    // Any rank can spare 4 MB, or 64 bytes for each of its own objects.
    constexpr std::size_t always_allowed = 1 << 20;
    constexpr std::size_t for_an_own_object = 16;
    const std::size_t most_grains = std::max(always_allowed, for_an_own_object * (objects / ranks + 1));
    std::uint32_t bits = 0;
    while (grains_of(objects, bits) > most_grains) ++bits;
    return bits;
}

std::uint32_t Plan::rank_in_runs(ObjectId id) const {
    return (*table)[static_cast<std::size_t>(std::upper_bound(firsts->begin(), firsts->end(), id) -
                                             firsts->begin()) -
                    1];
}

// Each object is asked for once, and the plan changes its form on the way where it must.
Plan Plan::of(ObjectId objects, std::uint32_t ranks, const std::function<std::uint32_t(ObjectId)>& rank_of) {
    // A table is the quickest to look up, and does no harm while it is small beside a rank's own objects.
    const bool is_table_small = objects <= 16 * std::max<std::size_t>({objects / ranks + 1, ranks, 1024});
    Plan plan{is_table_small ? Rule::table : Rule::round_robin, objects, ranks};
    const auto add = [&](ObjectId id, std::uint32_t rank) {
        if (plan.rule == Rule::runs && id > 0 && plan.table->back() == rank) return;
        plan.table.edit().push_back(rank);
        if (plan.rule == Rule::runs) plan.firsts.edit().push_back(id);
    };
    const auto reform = [&](Rule rule, ObjectId until) {
        const Plan old = std::exchange(plan, {rule, objects, ranks});
        for (ObjectId id = 0; id < until; ++id) add(id, old.rank_of(id));
    };
    for (ObjectId id = 0; id < objects; ++id) {
        const std::uint32_t rank = rank_of(id);
        if (plan.rule == Rule::round_robin && rank != id % ranks) reform(Rule::runs, id);
        if (plan.rule == Rule::runs && plan.table->size() > objects / 4) reform(Rule::table, id);
        if (plan.rule != Rule::round_robin) add(id, rank);
    }
    return plan;
}

Plan Plan::narrowed(std::uint32_t fewer) const {
    if (fewer == 1) return {.objects = objects};
    Plan plan = *this;
    plan.ranks = fewer;
    for (std::uint32_t& rank : plan.table.edit())
        rank = static_cast<std::uint32_t>(std::uint64_t{rank} * fewer / ranks);
    return plan;
}

// A plan that needs no change keeps its form, which may be smaller than any that `of` finds.
Plan Plan::following(const std::function<ObjectId(ObjectId)>& leader_of) const {
    const auto rank_of_leader = [&](ObjectId id) { return rank_of(leader_of(id)); };
    for (ObjectId id = 0; id < objects; ++id) {
        if (rank_of(id) != rank_of_leader(id)) return of(objects, ranks, rank_of_leader);
    }
    return *this;
}

Bytes Plan::encode() const {
    Bytes out(bytes_of(std::array{static_cast<std::uint32_t>(rule), objects, ranks, grain_bits}));
    out.append(std::as_bytes(std::span(*table)));
    out.append(std::as_bytes(std::span(*firsts)));
    return out;
}

Plan Plan::decode(ByteView bytes) {
    ByteReader in(bytes);
    const auto [rule, objects, ranks, grain_bits] = in.get<std::array<std::uint32_t, 4>>();
    Plan plan{static_cast<Rule>(rule), objects, ranks, grain_bits};
    const bool has_runs = plan.rule == Rule::runs;
    auto& table = plan.table.edit();
    auto& firsts = plan.firsts.edit();
    table.resize(in.rest().size() / sizeof(std::uint32_t) / (has_runs ? 2 : 1));
    firsts.resize(has_runs ? table.size() : 0);
    for (auto* numbers : {&table, &firsts}) in.read(numbers->data(), numbers->size() * sizeof(std::uint32_t));
    const bool fits =
        has_runs ? !firsts.empty() && firsts.front() == 0 && firsts.back() < objects &&
                       std::adjacent_find(firsts.begin(), firsts.end(), std::greater_equal()) == firsts.end()
                 : table.size() == (plan.rule == Rule::table ? grains_of(objects, grain_bits) : 0);
    if (plan.rule > Rule::runs || ranks == 0 || grain_bits > 31 || !fits ||
        std::any_of(table.begin(), table.end(), [&](std::uint32_t rank) { return rank >= plan.ranks; }))
        throw std::runtime_error("a stored placement is corrupt");
    return plan;
}

}  // namespace lazywarp::detail
