#include <boost/core/demangle.hpp>
#include <lazywarp/detail/kind.hpp>
#include <lazywarp/error.hpp>
#include <unordered_map>
#include <vector>

#include "core/kinds/registry.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

struct KindTable {
    std::vector<std::pair<std::string, std::uint64_t>> names_and_ids;
    std::unordered_map<std::uint64_t, Kind> kinds;

    KindTable() { add("retraction"); }

    Kind add(const std::string& name) {
        if (kinds.size() == Event::kind_limit)
            throw std::length_error("a program can have at most 8191 model types");
        const auto kind = static_cast<Kind>(kinds.size());
        // Types in different unnamed namespaces may share a name.
        std::uint64_t id = hash_bytes(std::as_bytes(std::span(name)));
        while (!kinds.emplace(id, kind).second) ++id;
        names_and_ids.emplace_back(name, id);
        return kind;
    }
};

Kind register_kind(const std::type_info& type) { return registry<KindTable>().add(type_name(type)); }

std::size_t kind_count() { return registry<KindTable>().kinds.size(); }

const std::string& kind_name(Kind kind) { return registry<KindTable>().names_and_ids.at(kind).first; }

std::uint64_t kind_id(Kind kind) { return registry<KindTable>().names_and_ids.at(kind).second; }

Kind kind_with_id(std::uint64_t id) {
    const auto found = registry<KindTable>().kinds.find(id);
    if (found == registry<KindTable>().kinds.end())
        throw Error("stored data has a type that this program lacks");
    return found->second;
}

std::string type_name(const std::type_info& type) {
    if (type == typeid(std::string)) return "std::string";
    constexpr std::string_view noise = "(anonymous namespace)::";
    std::string name = boost::core::demangle(type.name());
    for (auto at = name.find(noise); at != std::string::npos; at = name.find(noise))
        name.erase(at, noise.size());
    return name;
}

}  // namespace lazywarp::detail
