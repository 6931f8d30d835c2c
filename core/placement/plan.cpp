#include "core/placement/plan.hpp"

#include <algorithm>
#include <span>
#include <stdexcept>

namespace lazywarp::detail {
namespace {

/// Any rank can spare this many entries of a table, which are 64 bytes, for each of its own objects.
constexpr std::size_t table_entries_for_an_own_object = 16;

/// What stands before the tables in the bytes of a plan.
struct PlanHead {
    std::uint32_t rule;
    ObjectId objects;
    std::uint32_t ranks;
    std::uint32_t grain_bits;
};

/// Whether a table with an entry for every object does no harm, being small beside what a rank holds anyway.
bool is_full_table_small(ObjectId objects, std::uint32_t ranks) {
    // A rank with fewer objects than this can still spare as much, which is 64 KB.
    constexpr std::size_t least_share = 1024;
    const auto share = std::max<std::size_t>({objects / ranks + 1, ranks, least_share});
    return objects <= table_entries_for_an_own_object * share;
}

/// Extends a plan of runs, or a table with grains of one object, by the next id.
void append_to_plan(Plan& plan, ObjectId id, std::uint32_t rank) {
    if (plan.rule == Plan::Rule::runs) {
        const bool continues_run = id > 0 && plan.table->back() == rank;
        if (continues_run) return;
        plan.firsts.edit().push_back(id);
    }
    plan.table.edit().push_back(rank);
}

/// A plan under another rule that places the ids before `end` as `plan` does.
Plan converted_plan(const Plan& plan, Plan::Rule rule, ObjectId end) {
    Plan converted{rule, plan.objects, plan.ranks};
    for (ObjectId id = 0; id < end; ++id) append_to_plan(converted, id, plan.rank_of(id));
    return converted;
}

void read_plan_numbers(ByteReader& in, SharedTable& table, std::size_t count) {
    SharedTable::Numbers& numbers = table.edit();
    numbers.resize(count);
    in.read(numbers.data(), count * sizeof(std::uint32_t));
}

/// Whether the runs begin at 0, rise, and end within the model.
bool has_sound_runs(const Plan& plan) {
    const SharedTable::Numbers& firsts = *plan.firsts;
    if (firsts.empty() || firsts.front() != 0 || firsts.back() >= plan.objects) return false;
    return std::adjacent_find(firsts.begin(), firsts.end(), std::greater_equal()) == firsts.end();
}

/// Whether `rank_of` gives a rank of the plan for every object.
bool is_sound_plan(const Plan& plan) {
    constexpr std::uint32_t most_grain_bits = 31;
    if (plan.ranks == 0 || plan.grain_bits > most_grain_bits) return false;
    const auto is_unknown = [&](std::uint32_t rank) { return rank >= plan.ranks; };
    if (std::any_of(plan.table->begin(), plan.table->end(), is_unknown)) return false;
    switch (plan.rule) {
    case Plan::Rule::block:
    case Plan::Rule::round_robin:
        return plan.table->empty();
    case Plan::Rule::table:
        return plan.table->size() == Plan::grains_of(plan.objects, plan.grain_bits);
    case Plan::Rule::runs:
        return has_sound_runs(plan);
    }
    return false;
}

}  // namespace

std::uint32_t Plan::finest_grain_bits(ObjectId objects, std::uint32_t ranks) {
    // Any rank can spare 4 MB, however few objects it has.
    constexpr std::size_t always_allowed = 1 << 20;
    const std::size_t most_grains =
        std::max(always_allowed, table_entries_for_an_own_object * (objects / ranks + 1));
    std::uint32_t bits = 0;
    while (grains_of(objects, bits) > most_grains) ++bits;
    return bits;
}

std::uint32_t Plan::rank_in_runs(ObjectId id) const {
    const auto later_run = std::upper_bound(firsts->begin(), firsts->end(), id);
    const std::size_t run = static_cast<std::size_t>(later_run - firsts->begin()) - 1;
    return (*table)[run];
}

// A table is the quickest to look up, so it is taken where it is small. Otherwise the plan starts in the
// smallest form, and changes to the next larger when that no longer fits: from round robin to runs, and from
// runs to a table.
Plan Plan::of(ObjectId objects, std::uint32_t ranks, const std::function<std::uint32_t(ObjectId)>& rank_of) {
    // A run takes two numbers, so more runs than this would save less than half of a table, and be slower.
    const std::size_t most_runs = objects / 4;
    Plan plan{is_full_table_small(objects, ranks) ? Rule::table : Rule::round_robin, objects, ranks};
    for (ObjectId id = 0; id < objects; ++id) {
        const std::uint32_t rank = rank_of(id);
        if (plan.rule == Rule::round_robin && rank != id % ranks) plan = converted_plan(plan, Rule::runs, id);
        if (plan.rule == Rule::runs && plan.table->size() > most_runs) {
            plan = converted_plan(plan, Rule::table, id);
        }
        if (plan.rule != Rule::round_robin) append_to_plan(plan, id, rank);
    }
    return plan;
}

Plan Plan::narrowed(std::uint32_t fewer) const {
    if (fewer == 1) return {.objects = objects};
    Plan plan = *this;
    plan.ranks = fewer;
    for (std::uint32_t& rank : plan.table.edit()) {
        rank = static_cast<std::uint32_t>(std::uint64_t{rank} * fewer / ranks);
    }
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
    Bytes out;
    put(out, PlanHead{static_cast<std::uint32_t>(rule), objects, ranks, grain_bits});
    out.append(std::as_bytes(std::span(*table)));
    out.append(std::as_bytes(std::span(*firsts)));
    return out;
}

Plan Plan::decode(ByteView bytes) {
    ByteReader in(bytes);
    const auto head = in.get<PlanHead>();
    Plan plan{static_cast<Rule>(head.rule), head.objects, head.ranks, head.grain_bits};
    const std::size_t numbers = in.rest().size() / sizeof(std::uint32_t);
    if (plan.rule == Rule::runs) {
        read_plan_numbers(in, plan.table, numbers / 2);
        read_plan_numbers(in, plan.firsts, numbers / 2);
    } else {
        read_plan_numbers(in, plan.table, numbers);
    }
    if (!is_sound_plan(plan)) throw std::runtime_error("a stored placement is corrupt");
    return plan;
}

}  // namespace lazywarp::detail
