#include "core/placement/links.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <lazywarp/error.hpp>
#include <limits>

namespace lazywarp::detail {
namespace {

void require_sound_link(ObjectId from, const Links::Link& link, ObjectId objects) {
    if (link.to >= objects) {
        throw Error(fmt::format("the model links object {} to unknown object {}; the last is {}", from,
                                link.to, objects - 1));
    }
    if (!std::isfinite(link.least_delay) || link.least_delay < 0) {
        throw Error(
            fmt::format("the model links object {} to object {} with delay {}, which is not a finite number "
                        "of at least 0",
                        from, link.to, link.least_delay));
    }
}

}  // namespace

void Links::set_groups(ObjectId objects, const std::function<std::uint64_t(ObjectId)>& group_of) {
    std::unordered_map<std::uint64_t, ObjectId> first_by_number;
    first_of_group_.resize(objects);
    for (ObjectId id = 0; id < objects; ++id) {
        const auto group = first_by_number.try_emplace(group_of(id), id).first;
        first_of_group_[id] = group->second;
    }
}

// Every rank looks at all links. So all find the same delays and the same error, without a message.
void Links::complete(ObjectId objects) {
    Time longest = lookahead_.value_or(0);
    Time shortest = least_delay_without_link();
    for (ObjectId id = 0; has_links() && id < objects; ++id) {
        for (const Link& link : declared_for(id)) {
            require_sound_link(id, link, objects);
            longest = std::max(longest, link.least_delay);
            if (!share_a_group(id, link.to)) shortest = std::min(shortest, link.least_delay);
        }
    }
    reach_of_stop_ = longest;
    least_delay_between_groups_ = std::min(shortest, longest);
}

std::vector<Links::Link> Links::declared_for(ObjectId id) const {
    std::vector<Link> links;
    if (const auto listed = listed_.find(id); listed != listed_.end()) links = listed->second;
    for (const Rule& rule : rules_) {
        const std::vector<Link> more = rule(id);
        links.insert(links.end(), more.begin(), more.end());
    }
    return links;
}

std::vector<Links::Link> Links::leaving(ObjectId id) const {
    std::vector<Link> links = declared_for(id);
    std::sort(links.begin(), links.end(), [](const Link& a, const Link& b) {
        if (a.to != b.to) return a.to < b.to;
        return a.least_delay < b.least_delay;
    });
    // The first link to each target is its shortest.
    const auto have_one_target = [](const Link& a, const Link& b) { return a.to == b.to; };
    links.erase(std::unique(links.begin(), links.end(), have_one_target), links.end());
    return links;
}

Time Links::least_delay_without_link() const {
    if (lookahead_) return *lookahead_;
    return has_links() ? std::numeric_limits<Time>::infinity() : 0;
}

Plan Links::with_whole_groups(Plan plan) const {
    if (!has_groups() || plan.ranks == 1) return plan;
    return plan.following([this](ObjectId id) { return first_of_group(id); });
}

}  // namespace lazywarp::detail
