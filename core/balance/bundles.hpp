#pragma once

#include <cstdint>
#include <vector>

#include "core/balance/survey.hpp"
#include "core/placement/links.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// A bundle is a set of objects that a new plan must keep on one rank: a group, or objects that short links
/// join.
///
/// A survey shows only how many events a link carries. But a quiet link that is short would, if it were cut,
/// lower the safe bound for all events.
class Bundles {
public:
    /// Finds the bundles for a plan on `ranks` ranks that is to replace `present`. Links count as short if
    /// they are much shorter than any that `present` cuts, as long as no bundle then outgrows a rank.
    Bundles(const Links& links, const Plan& present, std::uint32_t ranks);

    /// The survey as it would be if the first object of each bundle had all of the bundle's events.
    Survey merged(Survey survey) const;
    /// `plan`, with each object on the rank that it gives to the first of the object's bundle.
    Plan kept_whole(Plan plan) const;

private:
    /// For each object, the lowest id in its bundle. It is empty if every object is alone.
    std::vector<ObjectId> first_of_bundle_;
};

}  // namespace lazywarp::detail
