#include "core/model/object_names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <utility>

namespace lazywarp::detail {

void ObjectNames::add(ObjectId first, ObjectId count, Namer name_of) {
    const ObjectId last = first + count - 1;
    const auto next = ranges_.lower_bound(first);
    if (next != ranges_.end() && next->second.first <= last) {
        throw Error(fmt::format("the model names object {} twice", std::max(first, next->second.first)));
    }
    ranges_.emplace_hint(next, last, Range{first, std::move(name_of)});
}

std::optional<std::string> ObjectNames::find(ObjectId id) const {
    const auto range = ranges_.lower_bound(id);
    if (range == ranges_.end() || id < range->second.first) return std::nullopt;
    return range->second.name_of(id);
}

std::string ObjectNames::describe(ObjectId id) const {
    try {
        if (const auto name = find(id)) return fmt::format("object {} '{}'", id, *name);
    } catch (const std::exception&) {
        // The model's function has thrown. The message that is being made matters more than the name.
    }
    return fmt::format("object {}", id);
}

}  // namespace lazywarp::detail
