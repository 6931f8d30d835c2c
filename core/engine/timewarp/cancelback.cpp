#include "core/engine/timewarp/cancelback.hpp"

#include <algorithm>

#include "core/engine/memory_limit.hpp"
#include "core/engine/parallel/rounds.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {

std::size_t Cancelback::room(const Scheduler::Usage& usage) const {
    return std::min(remaining(speculation_bytes(), usage.bytes), remaining(ceiling_, usage.history_weight));
}

void Cancelback::report(gvt::Status& status) {
    const Scheduler::Usage usage = scheduler_.usage();
    reported_bytes_ = usage.bytes;
    const std::size_t pending_bytes = usage.bytes - usage.history_bytes;
    if (pending_bytes > flooded_bytes()) status.ranks |= bit_of(static_cast<std::uint32_t>(rank_));
    if (usage.bytes > memory_limit_) status.flags |= RoundFlag::over_limit;
    if (usage.history_weight > 0) status.flags |= RoundFlag::speculating;
    if (log_.shows(LogCategory::memory)) log_level(usage);
}

bool Cancelback::make_room(const gvt::Status& round) {
    const bool was_paused = is_paused_;
    is_paused_ = is_set(round, RoundFlag::over_limit);
    const bool is_all_undone = was_paused && !round.sent && !is_set(round, RoundFlag::speculating);
    if (is_paused_ && is_all_undone) {
        if (reported_bytes_ > memory_limit_) {
            fault_ = memory_fault(rank_, reported_bytes_, memory_limit_, round.gvt().time);
        }
        log_.write(LogCategory::memory,
                   "all work is undone and some rank is still over --memory, so the ranks halt");
        return false;
    }

    const bool has_undone = undo_work(round);
    if (has_undone) ++counters_[&Summary::cancelbacks];

    if (is_paused_) {
        ceiling_ = 0;
    } else if (has_undone) {
        // The history may grow no further, unless it is light.
        ceiling_ = std::max(scheduler_.usage().history_weight, std::min(ceiling_, light_history_weight()));
    } else if (!was_paused) {
        raise_ceiling(round);
    }
    return true;
}

bool Cancelback::undo_work(const gvt::Status& round) {
    const Scheduler::Usage before = scheduler_.usage();
    const std::uint64_t flooded_ranks = round.ranks;
    bool has_undone = false;
    const char* reason = "";
    if (is_paused_) {
        reason = "some rank is over --memory, so all ranks undo all their work";
        has_undone = scheduler_.undo_all();
    } else if (before.bytes > alarm_bytes()) {
        reason = "this rank is close to --memory, so it undoes the later half of its work";
        has_undone = scheduler_.undo_later_half([](const EventId& /*event*/) { return true; });
    } else if (flooded_ranks != 0 && before.history_weight > light_history_weight()) {
        reason = "pending events flood some rank, so this one takes back the later half of those for it";
        has_undone = scheduler_.undo_later_half([&](const EventId& event) {
            return (flooded_ranks & bit_of(placement_.rank_of(event.target))) != 0;
        });
    }
    if (has_undone && log_.shows(LogCategory::memory)) {
        log_.write(LogCategory::memory, "cancelback: {}; it used {} of {}, and undoes {} of its {} events",
                   reason, format_size(before.bytes), format_size(memory_limit_),
                   before.history_size - scheduler_.usage().history_size, before.history_size);
    }
    return has_undone;
}

void Cancelback::raise_ceiling(const gvt::Status& round) {
    // Each step is a small share of the ceiling, so that the rank nears its former trouble slowly. A fixed
    // part lets it rise from zero.
    constexpr std::size_t steps_in_the_ceiling = 64;
    constexpr std::size_t steps_to_a_light_history = 8;
    // From here on it is no limit at all, and further steps would overflow.
    constexpr std::size_t unlimited = std::size_t{1} << 60;

    const bool is_any_rank_flooded = round.ranks != 0;
    if (is_any_rank_flooded && ceiling_ >= light_history_weight()) return;
    if (ceiling_ >= unlimited) return;
    ceiling_ += ceiling_ / steps_in_the_ceiling + light_history_weight() / steps_to_a_light_history;
}

Cancelback::Level Cancelback::level_of(const Scheduler::Usage& usage) const {
    if (usage.bytes > memory_limit_) return Level::over_limit;
    if (usage.bytes > alarm_bytes()) return Level::alarm;
    if (is_short(usage)) return Level::short_of_memory;
    if (needs_history(usage)) return Level::needs_history;
    return Level::plenty;
}

void Cancelback::log_level(const Scheduler::Usage& usage) {
    const Level level = level_of(usage);
    if (level == logged_level_) return;
    logged_level_ = level;
    const char* meaning = "";
    switch (level) {
    case Level::plenty:
        meaning = "that is under an eighth, so memory does not rule out safe events";
        break;
    case Level::needs_history:
        meaning =
            "that is over an eighth, so even safe events keep a history, to be undone if memory runs out";
        break;
    case Level::short_of_memory:
        meaning = "that is over seven eighths, so it runs only the earliest event of all ranks";
        break;
    case Level::alarm:
        meaning = "arrivals are using up the last eighth";
        break;
    case Level::over_limit:
        meaning = "that is over the limit, so all ranks will pause";
        break;
    }
    log_.write(LogCategory::memory, "this rank uses {} of {}, with {} of history; {}",
               format_size(usage.bytes), format_size(memory_limit_), format_size(usage.history_bytes),
               meaning);
}

}  // namespace lazywarp::detail
