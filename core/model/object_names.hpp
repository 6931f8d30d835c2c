#pragma once

#include <functional>
#include <lazywarp/types.hpp>
#include <map>
#include <optional>
#include <string>

namespace lazywarp::detail {

/// The names that a set-up has given to objects. It keeps a function for each range of ids, and works a name
/// out when it is asked for, so the names of a large model take no memory.
class ObjectNames {
public:
    using Namer = std::function<std::string(ObjectId)>;

    /// Names `count` objects from `first` on. Throws if one of them has a name already.
    void add(ObjectId first, ObjectId count, Namer name_of);
    bool empty() const { return ranges_.empty(); }
    /// Empty for an object without a name.
    std::optional<std::string> find(ObjectId id) const;
    /// The object as a message refers to it, such as "object 7" or "object 7 'pump'".
    std::string describe(ObjectId id) const;

private:
    struct Range {
        ObjectId first;
        Namer name_of;
    };

    /// By their last ids, so that `lower_bound` finds the only range that can have an id.
    std::map<ObjectId, Range> ranges_;
};

}  // namespace lazywarp::detail
