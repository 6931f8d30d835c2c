#include "core/run/rank_runtime.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <utility>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/balance/move.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

SpaceTimeMemory::Mode sharing_under(EngineKind engine) {
    using Mode = SpaceTimeMemory::Mode;
    if (engine == EngineKind::sequential) return Mode::in_place;
    if (engine == EngineKind::timewarp) return Mode::versioned;
    return Mode::refused;
}

/// Why rank 0 runs an engine of this kind, as a clause for the log.
const char* reason_for_engine(EngineKind kind, const Options& options) {
    if (kind != options.engine.kind) return "the run is folded onto one rank";
    if (!options.is_engine_free) return "--engine names it";
    if (options.check) return "--check needs it";
    if (kind == EngineKind::sequential) return "the run has one rank";
    return "the run has several ranks";
}

}  // namespace

RankRuntime::RankRuntime(comm::Transport& transport, const Job& job, Plan plan, const Services& services)
    : transport_(transport),
      job_(job),
      services_(services),
      host_bytes_(job.host_bytes ? *job.host_bytes : comm::host_memory_bytes()),
      plan_(job.blueprint.links.with_whole_groups(std::move(plan))) {
    update_lookahead();
    services_.status.executor = &executor_;
    objects_->replay_starts_with(
        [this](const ObjectRef& object, ObjectId id) { executor_.start_again(object, id); });
    // --check has a checker of its own, which looks for more and in every event.
    if (!job.options.check) stale_locals_.emplace(kernel_);
}

std::size_t RankRuntime::share_of_host(std::uint32_t ranks) const {
    const std::vector<int>& neighbours = transport_.host_ranks();
    const auto first_sleeper =
        std::lower_bound(neighbours.begin(), neighbours.end(), static_cast<int>(ranks));
    const auto working = static_cast<std::size_t>(first_sleeper - neighbours.begin());
    return std::min(host_bytes_ / std::max<std::size_t>(working, 1), comm::process_memory_bytes());
}

std::size_t RankRuntime::memory_limit(std::uint32_t ranks) const {
    // --memory counts only events and history. The last quarter is left for the objects and everything else.
    constexpr std::size_t quarters_by_default = 3;
    return job_.options.memory.value_or(share_of_host(ranks) / 4 * quarters_by_default);
}

std::unique_ptr<ObjectStore> RankRuntime::build_objects() {
    std::unique_ptr<ObjectStore> objects;
    on_all_ranks(transport_, [&] {
        const std::size_t needed = ObjectStore::bytes_for(job_.blueprint) / plan_.ranks;
        const std::size_t share = share_of_host(plan_.ranks);
        if (needed > share) {
            throw UsageError(
                fmt::format("{} objects need at least {} of memory on each rank, but a rank here can have {}",
                            job_.blueprint.object_count, format_size(needed), format_size(share)));
        }
        objects = std::make_unique<ObjectStore>(
            job_.blueprint, Placement(plan_, static_cast<std::uint32_t>(transport_.rank())));
        objects->build();
    });
    return objects;
}

std::unique_ptr<SpaceTimeMemory> RankRuntime::build_shared() {
    std::unique_ptr<SpaceTimeMemory> shared;
    on_all_ranks(transport_, [&] {
        shared = std::make_unique<SpaceTimeMemory>(job_.blueprint, objects_->placement(),
                                                   sharing_under(job_.options.engine.kind));
    });
    return shared;
}

/// Collective, once the objects are in their places. The lookahead is the shortest link that the plan cuts.
/// It is never beyond the reach of `stop`, or a rank could commit past the end that another is about to name.
void RankRuntime::update_lookahead() {
    const Links& links = job_.blueprint.links;
    lookahead_ = links.longest_lookahead();
    if (!LinkCheck::is_needed(links)) return;
    on_all_ranks(transport_, [&] { executor_.set_placement(objects_->placement()); });
    const Time shortest_cut = comm::all_reduce(transport_, executor_.shortest_cut_link(),
                                               [](Time& into, Time other) { into = std::min(into, other); });
    lookahead_ = std::min(lookahead_, shortest_cut);
}

void RankRuntime::make_first_engine(Supervisor& supervisor) {
    supervisor_ = &supervisor;
    // Opening MPI windows takes all ranks. So a run that starts folded first makes an engine on all of them,
    // whose windows the crew keeps for later engines.
    const auto parts = static_cast<std::uint32_t>(job_.blueprint.parts);
    if (plan_.ranks < parts) make_engine(parts);
    make_engine(plan_.ranks);
    log_engine();
}

/// The crew must have so many ranks already. A sleeper never runs its engine, so it gets the cheapest.
EngineKind RankRuntime::engine_kind_for(std::uint32_t ranks) const {
    const bool is_folded_onto_one = ranks == 1 && job_.options.may_fold;
    if (is_folded_onto_one || !crew_.is_member()) return EngineKind::sequential;
    return job_.options.engine.kind;
}

void RankRuntime::make_engine(std::uint32_t ranks) {
    engine_.reset();
    crew_.resize(static_cast<int>(ranks));
    const Options& options = job_.options;
    const EngineKind kind = engine_kind_for(ranks);
    shared_->set_mode(sharing_under(kind));
    services_.status.speculates = speculates(kind);
    const EngineSetting setting{crew_,
                                options.engine,
                                kernel_,
                                services_.counters,
                                services_.traffic,
                                *supervisor_,
                                services_.log,
                                job_.blueprint.object_count,
                                lookahead_,
                                memory_limit(ranks)};
    switch (kind) {
    case EngineKind::timewarp:
        engine_ = make_timewarp_engine(setting);
        break;
    case EngineKind::syncsim:
    case EngineKind::simglobal:
        engine_ = make_synchronous_engine(setting);
        break;
    case EngineKind::null_message:
    case EngineKind::deadlock_recovery:
        engine_ = make_conservative_engine(setting);
        break;
    case EngineKind::automatic:  // The command line has already replaced this one.
    case EngineKind::sequential:
        if (options.check) checker_.emplace(kernel_);
        engine_ = make_sequential_engine(setting, checker_ ? &*checker_ : nullptr);
    }
}

void RankRuntime::log_engine() const {
    const Log log = services_.log.only_on_rank_0();
    const EngineKind kind = engine_kind_for(plan_.ranks);
    log.write(LogCategory::run, "the engine is {}, as {}; it runs {} objects on {} of {} ranks",
              engine_name(kind), reason_for_engine(kind, job_.options), plan_.objects, plan_.ranks,
              transport_.size());
    if (plan_.ranks > 1) {
        log.write(LogCategory::run, "the lookahead between ranks is {:.6g} under this placement", lookahead_);
    }
}

Ending RankRuntime::run(Time end, const std::function<bool()>& is_urgent) {
    Ending ending;
    services_.status.phase = RunStatus::Phase::running_events;
    if (crew_.is_member()) {
        ending = engine_->run(end);
    } else {
        crew_.sleep(is_urgent);
    }
    crew_.wake();
    services_.status.phase = RunStatus::Phase::finishing;
    return ending;
}

std::uint64_t RankRuntime::move_to(Plan plan) {
    plan = job_.blueprint.links.with_whole_groups(std::move(plan));
    Move move(transport_, kernel_, *engine_, plan);
    engine_.reset();
    move.carry_objects();
    update_lookahead();
    make_engine(plan.ranks);
    move.seed(*engine_);
    services_.counters[&Summary::objects_moved] += move.objects_sent();
    ++services_.counters[&Summary::rebalances];
    plan_ = std::move(plan);
    log_engine();
    return move.objects_sent();
}

}  // namespace lazywarp::detail
