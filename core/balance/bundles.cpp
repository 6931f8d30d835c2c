#include "core/balance/bundles.hpp"

#include <algorithm>

namespace lazywarp::detail {
namespace {

/// A link is short below this share of the shortest that is cut. A smaller fall of the safe bound may be
/// repaid by less traffic, and the trial of the move will show whether it is.
constexpr double share_of_a_short_link = 0.5;
/// Of a rank's share of the objects. A larger bundle would leave no plan with an even load.
constexpr double largest_bundle = 1.25;

struct Tie {
    ObjectId from;
    ObjectId to;
    Time delay;
};

/// Union and find. They start as the model's groups, and each is known by its lowest id.
class ObjectSets {
public:
    ObjectSets(const Links& links, ObjectId objects) : parents_(objects), sizes_(objects) {
        for (ObjectId id = 0; id < objects; ++id) {
            parents_[id] = links.first_of_group(id);
            ++sizes_[parents_[id]];
        }
    }

    ObjectId first_of(ObjectId id) {
        while (parents_[id] != id) {
            parents_[id] = parents_[parents_[id]];
            id = parents_[id];
        }
        return id;
    }

    /// Returns the size of the new set, or 0 if the two were in one already.
    ObjectId join(ObjectId a, ObjectId b) {
        const ObjectId first = std::min(first_of(a), first_of(b));
        const ObjectId other = std::max(first_of(a), first_of(b));
        if (first == other) return 0;
        parents_[other] = first;
        sizes_[first] += sizes_[other];
        return sizes_[first];
    }

private:
    std::vector<ObjectId> parents_;
    std::vector<ObjectId> sizes_;
};

/// What the safe bound is under `plan`.
Time least_delay_across(const Links& links, const Plan& plan) {
    Time least = links.longest_lookahead();
    for (ObjectId id = 0; id < plan.objects; ++id) {
        const std::uint32_t rank = plan.rank_of(links.first_of_group(id));
        for (const Links::Link& link : links.leaving(id)) {
            if (plan.rank_of(links.first_of_group(link.to)) != rank)
                least = std::min(least, link.least_delay);
        }
    }
    return least;
}

/// The shortest first.
std::vector<Tie> short_links(const Links& links, const Plan& present) {
    if (!links.has_links()) return {};
    const Time limit = share_of_a_short_link * least_delay_across(links, present);
    if (limit <= links.least_delay_between_groups()) return {};

    std::vector<Tie> ties;
    for (ObjectId id = 0; id < present.objects; ++id) {
        for (const Links::Link& link : links.leaving(id)) {
            if (link.least_delay < limit) ties.push_back({id, link.to, link.least_delay});
        }
    }
    std::sort(ties.begin(), ties.end(), [](const Tie& a, const Tie& b) { return a.delay < b.delay; });
    return ties;
}

/// The delay of the first tie that makes a set too large. Some link of that delay has to be cut, so there is
/// no gain in sparing the others.
Time delay_that_must_be_cut(ObjectSets sets, const std::vector<Tie>& ties, double most_objects) {
    for (const Tie& tie : ties) {
        const ObjectId size = sets.join(tie.from, tie.to);
        if (size > most_objects) return tie.delay;
    }
    return std::numeric_limits<Time>::infinity();
}

}  // namespace

Bundles::Bundles(const Links& links, const Plan& present, std::uint32_t ranks) {
    const std::vector<Tie> ties = short_links(links, present);
    if (ties.empty() && !links.has_groups()) return;

    ObjectSets sets(links, present.objects);
    const Time limit = delay_that_must_be_cut(sets, ties, largest_bundle * present.objects / ranks);
    for (const Tie& tie : ties) {
        if (tie.delay < limit) sets.join(tie.from, tie.to);
    }
    first_of_bundle_.resize(present.objects);
    for (ObjectId id = 0; id < present.objects; ++id) first_of_bundle_[id] = sets.first_of(id);
}

Survey Bundles::merged(Survey survey) const {
    if (first_of_bundle_.empty()) return survey;
    for (Survey::Part& part : survey.parts) {
        for (Sampler::Sample& sample : part.samples) {
            sample.from = first_of_bundle_[sample.from];
            sample.to = first_of_bundle_[sample.to];
        }
    }
    return survey;
}

Plan Bundles::kept_whole(Plan plan) const {
    if (first_of_bundle_.empty()) return plan;
    return plan.following([this](ObjectId id) { return first_of_bundle_[id]; });
}

}  // namespace lazywarp::detail
