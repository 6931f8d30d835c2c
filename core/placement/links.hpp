#pragma once

#include <functional>
#include <lazywarp/model.hpp>
#include <optional>
#include <unordered_map>

#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// What a model promises about the delays between its objects: its links, its groups and its lookahead.
/// Nothing here depends on the placement.
///
/// The least delay from one object to another is 0 within a group, else that of their link, else
/// `least_delay_without_link()`.
class Links {
public:
    using Link = Model::Link;
    using Rule = std::function<std::vector<Link>(ObjectId)>;

    // For the set-up.

    void set_lookahead(Time lookahead) { lookahead_ = lookahead; }
    /// In one direction.
    void add(ObjectId from, Link link) { listed_[from].push_back(link); }
    void add_rule(Rule rule) { rules_.push_back(std::move(rule)); }
    void set_groups(ObjectId objects, const std::function<std::uint64_t(ObjectId)>& group_of);
    /// After the set-up: looks at every link once, and throws if one makes no sense.
    void complete(ObjectId objects);

    // For the run.

    bool has_links() const { return !listed_.empty() || !rules_.empty(); }
    bool has_groups() const { return !first_of_group_.empty(); }
    /// The lowest id in the group of any object. Without groups, that is its own.
    ObjectId first_of_group(ObjectId id) const { return has_groups() ? first_of_group_[id] : id; }
    bool share_a_group(ObjectId a, ObjectId b) const { return first_of_group(a) == first_of_group(b); }

    /// The shortest link to each object that `id` has one to, by rising ids. It runs the model's rules.
    std::vector<Link> leaving(ObjectId id) const;

    /// The lookahead if there is one. Else infinity in a model with links, as it may not send without one,
    /// and 0 in any other.
    Time least_delay_without_link() const;
    /// Over the whole model, and at most the reach of `stop`.
    Time least_delay_between_groups() const { return least_delay_between_groups_; }
    /// The longest of the declared delays and the lookahead. No engine may commit further ahead than this.
    Time reach_of_stop() const { return reach_of_stop_; }

    /// The most that the lookahead between ranks can be, whichever links a placement cuts.
    Time longest_lookahead() const { return std::min(least_delay_without_link(), reach_of_stop_); }

    /// `plan`, with each object on the rank that it gives to the first of the object's group.
    Plan with_whole_groups(Plan plan) const;

private:
    /// As declared, so perhaps several to one object.
    std::vector<Link> declared_for(ObjectId id) const;

    std::optional<Time> lookahead_;
    std::unordered_map<ObjectId, std::vector<Link>> listed_;
    std::vector<Rule> rules_;
    std::vector<ObjectId> first_of_group_;
    Time least_delay_between_groups_ = 0;
    Time reach_of_stop_ = 0;
};

}  // namespace lazywarp::detail
