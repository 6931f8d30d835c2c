#include "core/run/rank_runtime.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/balance/move.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

SpaceTimeMemory::Mode sharing_under(EngineKind engine) {
    using Mode = SpaceTimeMemory::Mode;
    if (engine == EngineKind::sequential) return Mode::in_place;
    return engine == EngineKind::timewarp ? Mode::versioned : Mode::refused;
}

}  // namespace

RankRuntime::RankRuntime(comm::Transport& transport, const Job& job, Plan plan, const Services& services)
    : transport_(transport),
      job_(job),
      services_(services),
      host_bytes_(job.host_bytes ? *job.host_bytes : comm::host_memory_bytes()),
      plan_(job.blueprint.links.with_whole_groups(std::move(plan))) {
    follow_links();
    services_.status.executor = &executor_;
    objects_->replay_starts_with(
        [this](const ObjectRef& object, ObjectId id) { executor_.start_again(object, id); });
    // --check looks for more, and in every event.
    if (!job.options.check) stale_locals_.emplace(kernel_);
}

std::size_t RankRuntime::share_of_host(std::uint32_t ranks) const {
    const std::vector<int>& neighbours = transport_.host_ranks();
    const auto working =
        std::lower_bound(neighbours.begin(), neighbours.end(), static_cast<int>(ranks)) - neighbours.begin();
    return std::min(host_bytes_ / std::max<std::size_t>(static_cast<std::size_t>(working), 1),
                    comm::process_memory_bytes());
}

// By default, a quarter of the host is left for objects and everything else.
std::size_t RankRuntime::memory_limit(std::uint32_t ranks) const {
    return job_.options.memory.value_or(share_of_host(ranks) / 4 * 3);
}

std::unique_ptr<ObjectStore> RankRuntime::build_objects() {
    std::unique_ptr<ObjectStore> objects;
    on_all_ranks(transport_, [&] {
        const std::size_t needed = ObjectStore::bytes_for(job_.blueprint) / plan_.ranks;
        if (const std::size_t share = share_of_host(plan_.ranks); needed > share) {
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

// A rank that committed beyond the reach of `stop` could pass the end that another is about to name.
void RankRuntime::follow_links() {
    const Links& links = job_.blueprint.links;
    lookahead_ = links.longest_lookahead();
    if (!LinkCheck::is_needed(links)) return;
    on_all_ranks(transport_, [&] { executor_.host(objects_->placement()); });
    const Time shortest_cut = comm::all_reduce(transport_, executor_.shortest_cut_link(),
                                               [](Time& into, Time other) { into = std::min(into, other); });
    lookahead_ = std::min(lookahead_, shortest_cut);
}

void RankRuntime::open(Supervisor& supervisor) {
    supervisor_ = &supervisor;
    // An engine on all ranks opens the windows that later ones borrow.
    const auto parts = static_cast<std::uint32_t>(job_.blueprint.parts);
    if (plan_.ranks < parts) make_engine(parts);
    make_engine(plan_.ranks);
}

void RankRuntime::make_engine(std::uint32_t ranks) {
    engine_.reset();
    crew_.resize(static_cast<int>(ranks));
    const Options& options = job_.options;
    const bool is_folded = !crew_.is_member() || (ranks == 1 && options.may_fold);
    const EngineKind kind = is_folded ? EngineKind::sequential : options.engine.kind;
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
    default:
        engine_ = make_sequential_engine(setting, options.check ? &checker_.emplace(kernel_) : nullptr);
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

void RankRuntime::move_to(Plan plan) {
    plan = job_.blueprint.links.with_whole_groups(std::move(plan));
    Move move(transport_, kernel_, *engine_, plan);
    engine_.reset();
    move.carry_objects();
    follow_links();
    make_engine(plan.ranks);
    move.seed(*engine_);
    services_.counters[&Summary::objects_moved] += move.objects();
    ++services_.counters[&Summary::rebalances];
    plan_ = std::move(plan);
}

}  // namespace lazywarp::detail
