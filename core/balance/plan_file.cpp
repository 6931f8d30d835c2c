#include "core/balance/plan_file.hpp"

#include <fmt/format.h>

#include <bit>
#include <lazywarp/error.hpp>
#include <lazywarp/table.hpp>

#include "core/input/input_file.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

void write_plan(const Claim& claim, const Plan& plan, std::ostream& notes) {
    const Draft draft(claim);
    File file(draft.path(), File::Mode::create);
    std::string text = "first,last,rank\n";
    const auto flush = [&] { file.write(std::as_bytes(std::span(text))), text.clear(); };
    for (ObjectId first = 0, id = 0; id < plan.objects; ++id) {
        if (id + 1 < plan.objects && plan.rank_of(id + 1) == plan.rank_of(id)) continue;
        text += fmt::format("{},{},{}\n", std::exchange(first, id + 1), id, plan.rank_of(id));
        if (text.size() > 65536) flush();
    }
    flush();
    if (attempt([&] { read_plan(claim.path(), plan.objects); })) claim.keep_earlier(notes);
    draft.publish();
}

Plan read_plan(const std::string& path, ObjectId objects) {
    constexpr std::int64_t most_ranks = 1 << 24;
    const InputFile file = read_input_file(path, InputFile::most_bytes);
    TableReader rows(file, {.header = TableOptions::Header::yes});
    const std::array columns{rows.column("first"), rows.column("last"), rows.column("rank")};
    std::vector<std::pair<ObjectId, std::uint32_t>> runs;  // where each ends, and its rank
    Plan plan{Plan::Rule::table, objects, 1, 31};
    std::int64_t next = 0;
    while (rows.next()) {
        const std::int64_t first = rows.integer(columns[0]);
        const std::int64_t last = rows.integer(columns[1]);
        const std::int64_t rank = rows.integer(columns[2]);
        if (first != next)
            rows.reject(fmt::format("this row starts at object {}, but {} is next", first, next));
        if (last < first) rows.reject("this row ends before it starts");
        if (last >= objects)
            rows.reject(fmt::format("the model has no object {}; it has {} objects", last, objects));
        if (rank < 0 || rank >= most_ranks)
            rows.reject(fmt::format("a rank must lie from 0 to {}", most_ranks - 1));
        runs.emplace_back(static_cast<ObjectId>(last + 1), static_cast<std::uint32_t>(rank));
        plan.ranks = std::max(plan.ranks, runs.back().second + 1);
        plan.grain_bits = std::min(
            plan.grain_bits, static_cast<std::uint32_t>(std::countr_zero(static_cast<ObjectId>(first))));
        next = last + 1;
    }
    if (next < objects)
        throw UsageError(fmt::format("{} places {} objects, but the model has {}", path, next, objects));

    for (const auto& [end, rank] : runs)
        plan.table.edit().resize(Plan::grains_of(end, plan.grain_bits), rank);
    return plan;
}

}  // namespace lazywarp::detail
