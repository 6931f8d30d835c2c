#include <lazywarp/detail/stored_type.hpp>
#include <map>
#include <string>

#include "core/kinds/registry.hpp"

namespace lazywarp::detail {

unsigned StoredVersions::version_of(const std::type_info& type, unsigned current) const {
    const std::string name = type_name(type);
    // In format 1 the library's own classes are all of version 0. It does not tell those of a model's
    // classes, so they are taken to be current.
    if (is_format_1) return name.starts_with("lazywarp::detail::") ? 0 : current;
    const auto found = versions.find(name);
    return found != versions.end() ? found->second : 0;
}

StoredVersions& current_versions() { return registry<StoredVersions>(); }

std::map<Kind, StoredType>& stored_types() { return registry<std::map<Kind, StoredType>>(); }

}  // namespace lazywarp::detail
