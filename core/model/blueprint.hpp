#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <lazywarp/model.hpp>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/model/object_names.hpp"
#include "core/placement/links.hpp"
#include "core/placement/plan.hpp"
#include "core/results/results.hpp"

namespace lazywarp::detail {

/// A model as its set-up describes it. The set-up fills it in through `Model`, and the run reads it. It is
/// the same on every rank, and holds no objects: each rank builds its own from it.
struct Blueprint {
    /// Objects of one type with consecutive ids, as `Model::add` makes them.
    struct Range {
        /// An index into `types`.
        std::size_t type;
        ObjectId first;
        ObjectId count;
        /// Constructs the object with an id at an address.
        std::function<void(void*, ObjectId)> construct;
        /// Whether that only value-initialises it, so that more objects of the type can join the range.
        bool is_value_initialised;
    };

    /// A shared object that exists from the start.
    struct SharedObject {
        SharedId id;
        const SharedType* type;
        /// Its first value.
        Bytes saved;
    };

    /// A file for `Scope::print`.
    struct Output {
        std::string path;
        std::string heading;
        /// Whether the model chose the path and not the user, so that a run can do without the file.
        bool is_fallback = false;
    };

    /// What `Model::show_progress` was given. The names are empty if the model has not called it.
    struct Goal {
        std::string items;
        std::string work;
        double total_work = 0;
    };

    /// Starts one of the processes that `Model::spawn` and `Model::fork` were given.
    using Spawn = std::function<void(Context&)>;

    // These are set before the set-up runs.
    std::uint64_t seed = 0;
    /// The number of ranks among which the objects are divided.
    std::size_t parts = 1;

    std::vector<ObjectType> types;
    /// In the order of their ids, without gaps.
    std::vector<Range> ranges;
    std::vector<SharedObject> shared;
    std::vector<Output> outputs;
    ObjectId object_count = 0;
    ObjectNames names;
    /// For the objects that were added by name: what stands before the names of their results.
    std::map<ObjectId, std::string> prefixes;
    /// By object. They are called just before its `start`.
    std::map<ObjectId, std::vector<Spawn>> spawns;
    /// The placement that `Model::place` has given, if any.
    std::optional<Plan> plan;
    Links links;
    /// The constants of `Model::set_config`, by kind. A type without one has null.
    std::vector<std::shared_ptr<const void>> configs{kind_count()};
    MoreQuantiles more_quantiles;
    Goal goal;
    std::vector<Plot> plots;
    /// Whether a trace has the events even if the user does not ask for them.
    bool traces_events = true;
    /// The functions of `Model::conclude`, each with the kind of the values that it takes.
    std::vector<std::pair<Kind, Conclusion>> conclusions;
    Time default_end = Key::never().time;
    /// The end time that the user has given, which overrides the default.
    std::optional<Time> given_end;

    /// The range that has the object `id`, which must exist.
    const Range& range_of(ObjectId id) const {
        const auto ends_before_id = [&](const Range& range) { return range.first + range.count <= id; };
        return *std::partition_point(ranges.begin(), ranges.end(), ends_before_id);
    }
    /// Empty for an object that has none.
    std::string_view prefix_of(ObjectId id) const {
        const auto found = prefixes.find(id);
        if (found == prefixes.end()) return {};
        return found->second;
    }
    /// Infinity if the run lasts until no event is left.
    Time end() const { return given_end.value_or(default_end); }
};

}  // namespace lazywarp::detail
