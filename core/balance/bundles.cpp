#include "core/balance/bundles.hpp"

#include <algorithm>
#include <limits>

namespace lazywarp::detail {
namespace {

/// A link is short below this share of the shortest that is cut. A smaller fall of the safe bound may be
/// repaid by less traffic, and the trial of the move will show whether it is.
constexpr double share_of_a_short_link = 0.5;
/// The most objects in a bundle, as a multiple of a rank's share. A larger one would leave no plan with an
/// even load.
constexpr double largest_bundle = 1.25;

struct ShortLink {
    ObjectId from;
    ObjectId to;
    Time delay;
};

/// Disjoint sets of objects, by union and find. They start as the model's groups, and each is known by its
/// lowest id.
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

/// The lookahead between ranks under `plan`.
Time least_delay_across(const Links& links, const Plan& plan) {
    Time least = links.longest_lookahead();
    for (ObjectId id = 0; id < plan.objects; ++id) {
        const std::uint32_t rank = plan.rank_of(links.first_of_group(id));
        for (const Links::Link& link : links.leaving(id)) {
            if (plan.rank_of(links.first_of_group(link.to)) != rank) {
                least = std::min(least, link.least_delay);
            }
        }
    }
    return least;
}

/// The links that are much shorter than any that `present` cuts, from the shortest up.
std::vector<ShortLink> find_short_links(const Links& links, const Plan& present) {
    if (!links.has_links()) return {};
    const Time limit = share_of_a_short_link * least_delay_across(links, present);
    if (limit <= links.least_delay_between_groups()) return {};

    std::vector<ShortLink> short_links;
    for (ObjectId id = 0; id < present.objects; ++id) {
        for (const Links::Link& link : links.leaving(id)) {
            if (link.least_delay < limit) short_links.push_back({id, link.to, link.least_delay});
        }
    }
    std::sort(short_links.begin(), short_links.end(),
              [](const ShortLink& a, const ShortLink& b) { return a.delay < b.delay; });
    return short_links;
}

/// The delay of the first link that makes a set too large. Some link of that delay has to be cut, so there is
/// no gain in sparing the others.
Time delay_that_must_be_cut(ObjectSets sets, const std::vector<ShortLink>& short_links, double most_objects) {
    for (const ShortLink& link : short_links) {
        const ObjectId size = sets.join(link.from, link.to);
        if (size > most_objects) return link.delay;
    }
    return std::numeric_limits<Time>::infinity();
}

}  // namespace

Bundles::Bundles(const Links& links, const Plan& present, std::uint32_t ranks) {
    const std::vector<ShortLink> short_links = find_short_links(links, present);
    if (short_links.empty() && !links.has_groups()) return;

    ObjectSets sets(links, present.objects);
    const Time limit = delay_that_must_be_cut(sets, short_links, largest_bundle * present.objects / ranks);
    for (const ShortLink& link : short_links) {
        if (link.delay < limit) sets.join(link.from, link.to);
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
