#include "core/model/plan.hpp"

#include <array>

namespace lazywarp::detail {

std::uint32_t Plan::finest_grain_bits(ObjectId objects, std::uint32_t ranks) {
    const std::size_t most_grains = 16 * std::max<std::size_t>({objects / ranks + 1, ranks, 1024});
    std::uint32_t bits = 0;
    while (grains_of(objects, bits) > most_grains) ++bits;
    return bits;
}

Plan Plan::narrowed(std::uint32_t fewer) const {
    if (fewer == 1) return {.objects = objects};
    Plan plan = *this;
    plan.ranks = fewer;
    for (std::uint32_t& rank : plan.table)
        rank = static_cast<std::uint32_t>(std::uint64_t{rank} * fewer / ranks);
    return plan;
}

Bytes Plan::encode() const {
    Bytes out(bytes_of(std::array{static_cast<std::uint32_t>(rule), objects, ranks, grain_bits}));
    out.append(std::as_bytes(std::span(table)));
    return out;
}

Plan Plan::decode(ByteView bytes) {
    ByteReader in(bytes);
    const auto [rule, objects, ranks, grain_bits] = in.get<std::array<std::uint32_t, 4>>();
    Plan plan{static_cast<Rule>(rule), objects, ranks, grain_bits};
    plan.table.resize(in.rest().size() / sizeof(std::uint32_t));
    in.read(plan.table.data(), plan.table.size() * sizeof(std::uint32_t));
    if (plan.rule > Rule::table || ranks == 0 || grain_bits > 31 ||
        plan.table.size() != (plan.rule == Rule::table ? grains_of(objects, grain_bits) : 0) ||
        std::any_of(plan.table.begin(), plan.table.end(),
                    [&](std::uint32_t rank) { return rank >= plan.ranks; }))
        throw std::runtime_error("a stored placement is corrupt");
    return plan;
}

}  // namespace lazywarp::detail
