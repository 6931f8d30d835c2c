#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <lazywarp/model.hpp>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// What a model promises about the delays between its objects: its links, its groups and its lookahead.
/// The engines work out from these how far a rank can safely run, and `LinkCheck` holds the model to them.
/// Nothing here depends on the placement.
///
/// The least delay from one object to another is 0 within a group, else that of their link, else
/// `least_delay_without_link()`.
class Links {
public:
    using Link = Model::Link;
    /// Returns the links that leave an object.
    using Rule = std::function<std::vector<Link>(ObjectId)>;

    // For the set-up.

    void set_lookahead(Time lookahead) { lookahead_ = lookahead; }
    /// Adds a link in one direction.
    void add(ObjectId from, Link link) { listed_[from].push_back(link); }
    void add_rule(Rule rule) { rules_.push_back(std::move(rule)); }
    void set_groups(ObjectId objects, const std::function<std::uint64_t(ObjectId)>& group_of);
    /// Call this once the set-up has returned. It looks at every link, throws if one makes no sense, and
    /// works out `least_delay_between_groups` and `reach_of_stop`.
    void complete(ObjectId objects);

    // For the run.

    bool has_links() const { return !listed_.empty() || !rules_.empty(); }
    bool has_groups() const { return !first_of_group_.empty(); }
    /// The lowest id in the group of `id`. In a model without groups, each object is a group of its own.
    ObjectId first_of_group(ObjectId id) const { return has_groups() ? first_of_group_[id] : id; }
    bool share_a_group(ObjectId a, ObjectId b) const { return first_of_group(a) == first_of_group(b); }

    /// The links that leave `id`, in the order of their targets, with only the shortest to each. It runs the
    /// model's rules, and so is too slow to call for an event.
    std::vector<Link> leaving(ObjectId id) const;

    /// The least delay to an object that is neither linked nor in the same group. It is the lookahead, if the
    /// model has one. Otherwise it is infinity in a model with links, which may not send so, and else 0.
    Time least_delay_without_link() const;
    /// The least delay between any two groups of the model, but no more than `reach_of_stop`.
    Time least_delay_between_groups() const { return least_delay_between_groups_; }
    /// How far beyond its own event `Context::stop` ends the run: the longest of the declared delays and the
    /// lookahead. No engine may commit further ahead than this, or it could pass an end that is yet to be
    /// set.
    Time reach_of_stop() const { return reach_of_stop_; }

    /// The most that the lookahead between ranks can be, whichever links a placement cuts.
    Time longest_lookahead() const { return std::min(least_delay_without_link(), reach_of_stop_); }

    /// A plan like `plan` that splits no group: each object is on the rank of the first of its group.
    Plan with_whole_groups(Plan plan) const;

private:
    /// The links that leave `id` as they were declared, so there may be several to one object.
    std::vector<Link> declared_for(ObjectId id) const;

    std::optional<Time> lookahead_;
    /// The links that were declared one by one, by the object that they leave.
    std::unordered_map<ObjectId, std::vector<Link>> listed_;
    std::vector<Rule> rules_;
    /// By object. It is empty in a model without groups.
    std::vector<ObjectId> first_of_group_;
    Time least_delay_between_groups_ = 0;
    Time reach_of_stop_ = 0;
};

}  // namespace lazywarp::detail
