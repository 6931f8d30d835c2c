#include "core/run/plans.hpp"

#include "comm/collectives.hpp"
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

Plan first_plan(comm::Transport& transport, const Job& job, const RunFiles& files) {
    const Options& options = job.options;
    const auto parts = static_cast<std::uint32_t>(job.blueprint.parts);
    if (options.load_placement.empty()) {
        const CheckpointHeader* header = files.resumption ? &files.resumption->header() : nullptr;
        const bool is_kept = header != nullptr && header->plan && header->ranks == parts &&
                             job.moves_objects() && (options.may_fold || header->plan->ranks == parts);
        return is_kept ? *header->plan : widest_plan(job);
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
