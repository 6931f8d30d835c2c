#include "core/balance/plan_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <lazywarp/error.hpp>
#include <lazywarp/table.hpp>
#include <span>
#include <vector>

#include "core/input/input_file.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {
namespace {

/// One row of the file.
struct PlacedRange {
    ObjectId first;
    ObjectId last;
    std::uint32_t rank;
};

void write_placed_ranges(File& file, const Plan& plan) {
    // The text is written in pieces of about this size, as a plan may have a row for each object.
    constexpr std::size_t piece_bytes = 65536;

    std::string text = "first,last,rank\n";
    ObjectId first = 0;
    for (ObjectId id = 0; id < plan.objects; ++id) {
        const bool range_goes_on = id + 1 < plan.objects && plan.rank_of(id + 1) == plan.rank_of(id);
        if (range_goes_on) continue;
        text += fmt::format("{},{},{}\n", first, id, plan.rank_of(id));
        first = id + 1;
        if (text.size() > piece_bytes) {
            file.write(std::as_bytes(std::span(text)));
            text.clear();
        }
    }
    file.write(std::as_bytes(std::span(text)));
}

/// Throws unless the rows cover all objects in order.
std::vector<PlacedRange> read_placed_ranges(const std::string& path, ObjectId objects) {
    // This is more than any machine has, so a larger number is a mistake.
    constexpr std::int64_t most_ranks = 1 << 24;

    const InputFile file = read_input_file(path, InputFile::most_bytes);
    TableReader rows(file, {.header = TableOptions::Header::yes});
    const auto first_column = rows.column("first");
    const auto last_column = rows.column("last");
    const auto rank_column = rows.column("rank");
    std::vector<PlacedRange> ranges;
    std::int64_t next = 0;
    while (rows.next()) {
        const std::int64_t first = rows.integer(first_column);
        const std::int64_t last = rows.integer(last_column);
        const std::int64_t rank = rows.integer(rank_column);
        if (first != next) {
            rows.reject(fmt::format("this row starts at object {}, but {} is next", first, next));
        }
        if (last < first) rows.reject("this row ends before it starts");
        if (last >= objects) {
            rows.reject(fmt::format("the model has no object {}; it has {} objects", last, objects));
        }
        if (rank < 0 || rank >= most_ranks) {
            rows.reject(fmt::format("a rank must lie from 0 to {}", most_ranks - 1));
        }
        ranges.push_back(
            {static_cast<ObjectId>(first), static_cast<ObjectId>(last), static_cast<std::uint32_t>(rank)});
        next = last + 1;
    }
    if (next < objects) {
        throw UsageError(fmt::format("{} places {} objects, but the model has {}", path, next, objects));
    }
    return ranges;
}

}  // namespace

void write_plan(const Claim& claim, const Plan& plan, std::ostream& notes) {
    const Draft draft(claim);
    File file(draft.path(), File::Mode::create);
    write_placed_ranges(file, plan);
    const bool is_other_file = attempt([&] { read_plan(claim.path(), plan.objects); }).has_value();
    if (is_other_file) claim.keep_earlier(notes);
    draft.publish();
}

// The plan is a table with the largest grains for which every range starts with a grain.
Plan read_plan(const std::string& path, ObjectId objects) {
    // An id cannot be shifted by more.
    constexpr std::uint32_t most_grain_bits = 31;

    const std::vector<PlacedRange> ranges = read_placed_ranges(path, objects);
    Plan plan{.rule = Plan::Rule::table, .objects = objects, .ranks = 1, .grain_bits = most_grain_bits};
    for (const PlacedRange& range : ranges) {
        plan.ranks = std::max(plan.ranks, range.rank + 1);
        plan.grain_bits =
            std::min(plan.grain_bits, static_cast<std::uint32_t>(std::countr_zero(range.first)));
    }
    for (const PlacedRange& range : ranges) {
        plan.table.edit().resize(Plan::grains_of(range.last + 1, plan.grain_bits), range.rank);
    }
    return plan;
}

}  // namespace lazywarp::detail
