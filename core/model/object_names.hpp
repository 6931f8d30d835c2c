#pragma once

#include <functional>
#include <lazywarp/types.hpp>
#include <map>
#include <optional>
#include <string>

namespace lazywarp::detail {

/// The names that a set-up has given. They are worked out when asked for, so they take no memory.
class ObjectNames {
public:
    using Namer = std::function<std::string(ObjectId)>;

    /// Throws if one of the objects has a name already.
    void add(ObjectId first, ObjectId count, Namer name_of);
    bool empty() const { return ranges_.empty(); }
    std::optional<std::string> find(ObjectId id) const;
    /// For messages: such as "object 7" or "object 7 'pump'".
    std::string describe(ObjectId id) const;

private:
    struct Range {
        ObjectId first;
        Namer name_of;
    };

    std::map<ObjectId, Range> ranges_;  // by their last ids
};

}  // namespace lazywarp::detail
