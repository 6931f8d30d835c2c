#pragma once

#include <functional>
#include <lazywarp/model.hpp>
#include <memory>
#include <optional>

#include "core/model/object_names.hpp"
#include "core/placement/links.hpp"
#include "core/placement/plan.hpp"
#include "core/results/results.hpp"

namespace lazywarp::detail {

/// A model as its set-up describes it. It is the same on every rank, and holds no objects.
struct Blueprint {
    /// Consecutive objects of one type.
    struct Group {
        std::size_t type;  // in `types`
        ObjectId first;
        ObjectId count;
        std::function<void(void*, ObjectId)> construct;
        bool by_default;
    };

    struct SharedObject {
        SharedId id;
        const SharedType* type;
        Bytes saved;
    };

    struct Output {
        std::string path;
        std::string heading;
        /// Whether the user has not named it, so that a run can do without it.
        bool is_fallback = false;
    };

    /// Two names of counts, for the progress line. Empty if the model has none for it.
    struct Goal {
        std::string items;
        std::string work;
        double total_work = 0;
    };

    std::uint64_t seed = 0;
    /// The number of ranks that will host objects.
    std::size_t parts = 1;

    std::vector<ObjectType> types;
    std::vector<Group> groups;
    std::vector<SharedObject> shared;
    std::vector<Output> outputs;
    ObjectId object_count = 0;
    ObjectNames names;
    /// What stands before the results of the objects that were added by name.
    std::map<ObjectId, std::string> prefixes;
    /// What starts the set-up's processes, by object.
    std::map<ObjectId, std::vector<std::function<void(Context&)>>> births;
    /// The model's own placement.
    std::optional<Plan> plan;
    Links links;
    /// By kind.
    std::vector<std::shared_ptr<const void>> configs{kind_count()};
    MoreQuantiles more_quantiles;
    Goal goal;
    std::vector<Plot> plots;
    bool traces_events = true;
    std::vector<std::pair<Kind, Conclusion>> conclusions;
    Time default_end = Key::never().time;
    std::optional<Time> given_end;

    const Group& group_of(ObjectId id) const {
        return *std::partition_point(groups.begin(), groups.end(),
                                     [&](const Group& group) { return group.first + group.count <= id; });
    }
    Time end() const { return given_end.value_or(default_end); }
};

}  // namespace lazywarp::detail
