#include <lazywarp/detail/stored_type.hpp>

namespace lazywarp::detail {

unsigned StoredVersions::version_of(const std::type_info& type, unsigned current) const {
    const std::string name = type_name(type);
    // The library's own classes had no versions then. Of a model's, nothing is known.
    if (is_format_1) return name.starts_with("lazywarp::detail::") ? 0 : current;
    const auto found = versions.find(name);
    return found != versions.end() ? found->second : 0;
}

StoredVersions& current_versions() {
    static StoredVersions versions;
    return versions;
}

std::map<Kind, StoredType>& stored_types() {
    static std::map<Kind, StoredType> types;
    return types;
}

}  // namespace lazywarp::detail
