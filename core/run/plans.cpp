#include "core/run/plans.hpp"

#include "comm/collectives.hpp"
#include "comm/host.hpp"
#include "core/balance/plan_file.hpp"

namespace lazywarp::detail {

Plan widest_plan(const Job& job) {
    const Blueprint& blueprint = job.blueprint;
    const Placing placing = job.options.placing;
    Plan plan{.objects = blueprint.object_count, .ranks = static_cast<std::uint32_t>(blueprint.parts)};
    if (plan.ranks == 1 || placing == Placing::block) return plan;
    if (placing == Placing::round_robin) return {Plan::Rule::round_robin, plan.objects, plan.ranks};
    return blueprint.plan && blueprint.plan->objects > 0 ? *blueprint.plan : plan;
}

std::uint32_t ranks_with_cores(const comm::Transport& transport) {
    return static_cast<std::uint32_t>(
        transport.is_one_host() ? std::min(transport.size(), transport.host_cores()) : transport.size());
}

Plan first_plan(comm::Transport& transport, const Job& job, const RunFiles& files) {
    const Options& options = job.options;
    const auto parts = static_cast<std::uint32_t>(job.blueprint.parts);
    if (options.load_placement.empty()) {
        const CheckpointHeader* header = files.resumption ? &files.resumption->header() : nullptr;
        const bool is_kept = header != nullptr && header->plan && header->ranks == parts &&
                             job.moves_objects() && (options.may_fold || header->plan->ranks == parts);
        Plan plan = is_kept ? *header->plan : widest_plan(job);
        // A --memory or a ulimit holds for each rank, so fewer ranks may have too little.
        const bool folds = options.may_fold && options.placing == Placing::automatic && !options.memory &&
                           plan.ranks > ranks_with_cores(transport) &&
                           !comm::any(transport, comm::process_memory_bytes() < ~std::size_t{0});
        return folds ? plan.narrowed(ranks_with_cores(transport)) : plan;
    }
    Bytes bytes;
    on_all_ranks(transport, [&] {
        if (transport.rank() == 0)
            bytes = read_plan(options.load_placement, job.blueprint.object_count).encode();
    });
    Plan plan = Plan::decode(comm::broadcast(transport, std::move(bytes)));
    if (plan.ranks > parts) return plan.narrowed(parts);
    if (!options.may_fold) plan.ranks = parts;
    return plan;
}

}  // namespace lazywarp::detail
