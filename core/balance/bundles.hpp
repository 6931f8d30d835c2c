#pragma once

#include "core/balance/survey.hpp"
#include "core/placement/links.hpp"

namespace lazywarp::detail {

/// Sets of objects that a new plan is to treat as one: groups, and those that short links join.
///
/// A survey shows only how many events a link carries. But a quiet link that is short would, if it were cut,
/// lower the safe bound for all events.
class Bundles {
public:
    /// For a plan on `ranks` ranks that is to replace `present`. Links count as short if they are much
    /// shorter than any that `present` cuts, as long as no bundle then outgrows a rank.
    Bundles(const Links& links, const Plan& present, std::uint32_t ranks);

    /// As if the first object of each bundle had all of its events.
    Survey merged(Survey survey) const;
    /// `plan`, with each object on the rank that it gives to the first of the object's bundle.
    Plan kept_whole(Plan plan) const;

private:
    /// By object. Empty if each is alone.
    std::vector<ObjectId> first_of_bundle_;
};

}  // namespace lazywarp::detail
