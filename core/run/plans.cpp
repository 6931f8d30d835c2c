#include "core/run/plans.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <utility>

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/balance/link_plan.hpp"
#include "core/balance/plan_file.hpp"

namespace lazywarp::detail {
namespace {

/// Collective: the plan that `make` returns on rank 0.
Plan plan_of_root(comm::Transport& transport, const std::function<Plan()>& make) {
    Bytes bytes;
    on_all_ranks(transport, [&] {
        if (transport.rank() == 0) bytes = make().encode();
    });
    return Plan::decode(comm::broadcast(transport, std::move(bytes)));
}

/// Collective: the plan of --load-placement, fitted to the ranks of this run.
Plan loaded_plan(comm::Transport& transport, const Job& job) {
    const auto parts = static_cast<std::uint32_t>(job.blueprint.parts);
    Plan plan = plan_of_root(
        transport, [&] { return read_plan(job.options.load_placement, job.blueprint.object_count); });
    if (plan.ranks > parts) return plan.narrowed(parts);
    // A run that may not fold keeps all of its ranks at work, even if the file gives some no objects.
    if (!job.options.may_fold) plan.ranks = parts;
    return plan;
}

/// The plan of the checkpoint that the run resumes, if it suits this run. Otherwise it is `widest`.
Plan resumed_or_widest_plan(const Job& job, const RunFiles& files, const Plan& widest) {
    if (!files.resumption || !job.moves_objects()) return widest;
    const CheckpointHeader& header = files.resumption->header();
    if (!header.plan || header.ranks != widest.ranks) return widest;
    const bool is_folded = header.plan->ranks != widest.ranks;
    if (is_folded && !job.options.may_fold) return widest;
    return *header.plan;
}

/// Collective: whether --memory or a ulimit bounds each rank, so that fewer ranks would have less memory in
/// all.
bool is_memory_bounded_by_rank(comm::Transport& transport, const Options& options) {
    if (options.memory) return true;
    const bool has_ulimit = comm::process_memory_bytes() < std::numeric_limits<std::size_t>::max();
    return comm::any(transport, has_ulimit);
}

}  // namespace

Plan widest_plan(comm::Transport& transport, const Job& job) {
    const Blueprint& blueprint = job.blueprint;
    const Placing placing = job.options.placing;
    Plan blocks{.objects = blueprint.object_count, .ranks = static_cast<std::uint32_t>(blueprint.parts)};
    if (blocks.ranks == 1 || placing == Placing::block) return blocks;
    if (placing == Placing::round_robin) return {Plan::Rule::round_robin, blocks.objects, blocks.ranks};
    if (blueprint.plan && blueprint.plan->objects > 0) return *blueprint.plan;
    if (!blueprint.links.has_links()) return blocks;
    return plan_of_root(transport,
                        [&] { return plan_from_links(blueprint.links, blocks.objects, blocks.ranks); });
}

std::uint32_t ranks_with_cores(const comm::Transport& transport) {
    if (!transport.is_one_host()) return static_cast<std::uint32_t>(transport.size());
    return static_cast<std::uint32_t>(std::min(transport.size(), transport.host_cores()));
}

Plan first_plan(comm::Transport& transport, const Job& job, const RunFiles& files, const Plan& widest) {
    const Options& options = job.options;
    if (!options.load_placement.empty()) return loaded_plan(transport, job);

    Plan plan = resumed_or_widest_plan(job, files, widest);
    const std::uint32_t cores = ranks_with_cores(transport);
    const bool should_fold = options.may_fold && options.placing == Placing::automatic && plan.ranks > cores;
    if (!should_fold) return plan;
    // The policy then folds later, once it knows whether the model would fit.
    const bool may_lack_memory = is_memory_bounded_by_rank(transport, options);
    if (may_lack_memory) return plan;
    return plan.narrowed(cores);
}

}  // namespace lazywarp::detail
