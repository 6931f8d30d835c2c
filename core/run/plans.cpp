#include "core/run/plans.hpp"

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

Plan loaded_plan(comm::Transport& transport, const Job& job) {
    const auto parts = static_cast<std::uint32_t>(job.blueprint.parts);
    Plan plan = plan_of_root(
        transport, [&] { return read_plan(job.options.load_placement, job.blueprint.object_count); });
    if (plan.ranks > parts) return plan.narrowed(parts);
    if (!job.options.may_fold) plan.ranks = parts;
    return plan;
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
    return static_cast<std::uint32_t>(
        transport.is_one_host() ? std::min(transport.size(), transport.host_cores()) : transport.size());
}

Plan first_plan(comm::Transport& transport, const Job& job, const RunFiles& files, const Plan& widest) {
    const Options& options = job.options;
    if (!options.load_placement.empty()) return loaded_plan(transport, job);

    const CheckpointHeader* header = files.resumption ? &files.resumption->header() : nullptr;
    const bool is_kept = header != nullptr && header->plan && header->ranks == widest.ranks &&
                         job.moves_objects() && (options.may_fold || header->plan->ranks == widest.ranks);
    Plan plan = is_kept ? *header->plan : widest;
    // A --memory or a ulimit holds for each rank, so fewer ranks may have too little.
    const bool folds = options.may_fold && options.placing == Placing::automatic && !options.memory &&
                       plan.ranks > ranks_with_cores(transport) &&
                       !comm::any(transport, comm::process_memory_bytes() < ~std::size_t{0});
    return folds ? plan.narrowed(ranks_with_cores(transport)) : plan;
}

}  // namespace lazywarp::detail
