#include "core/run/move_driver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "comm/collectives.hpp"
#include "core/balance/pointer_guard.hpp"
#include "core/run/plans.hpp"

namespace lazywarp::detail {
namespace {

/// During a move, an object may be in its old place, in a parcel and in its new place at once.
constexpr std::size_t copies_during_a_move = 3;

/// What the ranks add up after a move.
struct CountsAfterMove {
    std::uint64_t objects_moved;
    std::uint64_t committed_by_sleepers;

    void merge(const CountsAfterMove& other) {
        objects_moved += other.objects_moved;
        committed_by_sleepers += other.committed_by_sleepers;
    }
};

}  // namespace

void MoveDriver::start(Plan widest, std::size_t resident_before) {
    log_what_may_move();
    if (job_.blueprint.parts == 1) return;
    runtime_.kernel().executor.sampler().start(transport_);
    // The runtime does the same to its plan, and the two are compared.
    widest = job_.blueprint.links.with_whole_groups(std::move(widest));
    has_left_widest_ = runtime_.plan() != widest;
    mark_journal(Key::first());
    if (!may_move_) return;

    const bool is_users_plan_on_all_ranks =
        !job_.options.load_placement.empty() && runtime_.plan().ranks == widest.ranks;
    fallback_plan_ = is_users_plan_on_all_ranks ? runtime_.plan() : widest;
    resident_before_ = resident_before;
    const double model_bytes = measure_model_bytes();
    if (transport_.rank() == 0) start_policy(std::move(widest), model_bytes);
}

void MoveDriver::log_what_may_move() const {
    const Options& options = job_.options;
    if (options.engine.kind != EngineKind::timewarp) {
        log_.write(LogCategory::balance,
                   "objects may not move, as the engine is {} and only timewarp moves them",
                   engine_name(options.engine.kind));
    } else if (job_.blueprint.parts == 1) {
        log_.write(LogCategory::balance, "objects may not move, as the run has one rank");
    } else if (!may_move_) {
        log_.write(LogCategory::balance, "objects may not move under --placement {}",
                   placing_names()[static_cast<std::size_t>(options.placing)]);
    } else if (!options.may_fold) {
        log_.write(
            LogCategory::balance,
            "objects may move, but the run may not fold, as --engine or an option of Time Warp is set");
    } else {
        log_.write(LogCategory::balance, "objects may move, and the run may fold onto fewer ranks");
    }
}

/// Only rank 0 calls this.
void MoveDriver::start_policy(Plan widest, double model_bytes) {
    const std::uint32_t cores = ranks_with_cores(transport_);
    if (runtime_.plan().ranks == cores && cores < widest.ranks) {
        const std::string line =
            fmt::format("from the start: on {}, as there are more ranks than cores", count_of_ranks(cores));
        history_.add_line(line);
        log_.write(LogCategory::balance, "{}", line);
    }
    const auto has_room_with_events = [this, model_bytes](std::uint32_t ranks, double pending_bytes) {
        return has_room(ranks, model_bytes + pending_bytes, pending_bytes);
    };
    Policy::Setting setting{.first = runtime_.plan(),
                            .widest = std::move(widest),
                            .may_fold = job_.options.may_fold,
                            .ranks_with_cores = cores,
                            .is_on_one_host = transport_.is_one_host(),
                            .end = job_.blueprint.end(),
                            .model_bytes = model_bytes,
                            .has_room = has_room_with_events,
                            .links = &job_.blueprint.links,
                            .log = log_};
    if (job_.options.placing == Placing::random) {
        balancer_.set_policy(make_random_policy(std::move(setting)));
    } else {
        balancer_.set_policy(make_auto_policy(std::move(setting)));
    }
}

/// Collective: what the objects and events take, over all ranks. It goes by how much each rank has grown.
double MoveDriver::measure_model_bytes() {
    const double grown =
        static_cast<double>(transport_.host_use().resident_bytes) - static_cast<double>(resident_before_);
    return comm::all_reduce(transport_, std::max(grown, 0.0), [](double& sum, double more) { sum += more; });
}

/// Whether this rank has the memory for its share of a move to so many ranks.
bool MoveDriver::has_room(std::uint32_t ranks, double model_bytes, double pending_bytes) const {
    // Pending events may fill one part in so many of --memory. The new engine needs the rest for its history.
    constexpr double memory_per_pending_byte = 4;

    return memory_per_pending_byte * pending_bytes / ranks <=
               static_cast<double>(runtime_.memory_limit(ranks)) &&
           copies_during_a_move * model_bytes / ranks <= static_cast<double>(runtime_.share_of_host(ranks));
}

/// Collective. The policy goes by the size of the model at the start, but its objects may have grown since.
bool MoveDriver::do_all_have_room(std::uint32_t ranks) {
    if (ranks > runtime_.plan().ranks) return true;
    const double model_bytes = measure_model_bytes();
    return !comm::any(transport_, !has_room(ranks, model_bytes, 0));
}

std::optional<std::size_t> MoveDriver::most_resident_bytes() const {
    const std::uint32_t ranks = runtime_.plan().ranks;
    if (!may_move_ || transport_.is_one_host() || ranks == fallback_plan_.ranks) return std::nullopt;
    return resident_before_ + runtime_.share_of_host(ranks) / copies_during_a_move;
}

void MoveDriver::move_if_due(const RunFacts& facts) {
    if (facts.lacks_memory) {
        move({fallback_plan_, "back to all ranks for good, as one ran out of memory"}, facts);
        stop_moving();
    } else if (facts.is_move_due) {
        follow_policy(facts);
    }
    balancer_.end_pause(supervisor_.seconds());
}

void MoveDriver::follow_policy(const RunFacts& facts) {
    std::optional<Policy::Decision> decision = balancer_.decide(facts.next.time);
    if (!decision) return;
    const bool fits = do_all_have_room(decision->plan.ranks);
    if (fits) {
        move(std::move(*decision), facts);
    } else {
        record_refusal("nothing moves any more, as there is too little memory for it", facts);
        // The run can still go to the fallback plan.
        balancer_.set_policy(nullptr);
    }
}

void MoveDriver::move(Policy::Decision decision, const RunFacts& facts) {
    if (const auto kind = find_type_with_pointer(transport_, runtime_.kernel(), runtime_.engine())) {
        record_refusal(
            fmt::format("nothing moves, as a {} seems to hold a pointer; keep an id or an index in its place",
                        kind_name(*kind)),
            facts);
        stop_moving();
        return;
    }
    const std::uint32_t ranks_before = runtime_.plan().ranks;
    const std::uint64_t objects_sent = runtime_.move_to(std::move(decision.plan));
    has_left_widest_ = true;
    // A sleeper's journal must be awake again before any rank commits more.
    mark_journal(facts.next);

    const bool will_sleep = !runtime_.crew().is_member();
    const CountsAfterMove own{objects_sent, will_sleep ? runtime_.kernel().ledger.totals().committed : 0};
    const CountsAfterMove all = comm::all_reduce(
        transport_, own, [](CountsAfterMove& into, const CountsAfterMove& other) { into.merge(other); });
    committed_by_sleepers_ = all.committed_by_sleepers;
    record_move(std::move(decision.reason), facts, ranks_before, all.objects_moved);
}

void MoveDriver::record_move(std::string reason, const RunFacts& facts, std::uint32_t ranks_before,
                             std::uint64_t objects) {
    // The policy blames the model for all losses, as it cannot see that another program has taken a core.
    const PeriodProfile ended = history_.close_placement(facts.reading(), ranks_before);
    if (ended.lacked_cores() && !facts.oversubscribed && job_.options.placing == Placing::automatic) {
        reason += "; " + ended.describe_lack_of_cores();
    }
    const Time time = facts.next.time;
    const double seconds = supervisor_.seconds() - facts.run_seconds;
    history_.add(time, reason);
    log_.write(LogCategory::balance, "moved {} objects in {:.3g} s at time {:.6g}: {}", objects, seconds,
               time, reason);
    if (journal_ != nullptr && transport_.rank() == 0) {
        journal_->add_move({facts.run_seconds, seconds, time, objects, runtime_.plan().ranks}, reason);
    }
}

void MoveDriver::record_refusal(const std::string& reason, const RunFacts& facts) {
    history_.add(facts.next.time, reason);
    log_.write(LogCategory::balance, "{}", reason);
}

void MoveDriver::stop_moving() {
    may_move_ = false;
    balancer_.set_policy(nullptr);
}

/// Tells the trace that this rank has committed all events before `cut`, and whether it sleeps from there on.
void MoveDriver::mark_journal(const Key& cut) {
    if (journal_ == nullptr) return;
    journal_->flush(cut);
    if (!runtime_.crew().is_member()) journal_->fall_asleep();
}

const MoveHistory& MoveDriver::finish(const RunFacts& facts) {
    history_.close_placement(facts.reading(), runtime_.plan().ranks);
    return history_;
}

}  // namespace lazywarp::detail
