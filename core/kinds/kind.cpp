#include <boost/core/demangle.hpp>
#include <lazywarp/detail/kind.hpp>
#include <lazywarp/error.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/kinds/registry.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

/// The program's types, by their two numbers. A kind is the type's place in the order of registration. An id
/// is a hash of its name, and so is the same in other programs.
struct KindTable {
    struct Entry {
        std::string name;
        std::uint64_t id;
    };

    /// Indexed by kind.
    std::vector<Entry> entries;
    std::unordered_map<std::uint64_t, Kind> kind_of_id;

    // The first entry gets `retraction_kind`.
    KindTable() { add("retraction"); }

    Kind add(const std::string& name) {
        if (entries.size() == Event::kind_limit) {
            throw std::length_error("a program can have at most 8191 model types");
        }
        const auto kind = static_cast<Kind>(entries.size());
        // Types in different unnamed namespaces may share a name. The later one takes the next free id.
        std::uint64_t id = hash_bytes(std::as_bytes(std::span(name)));
        while (kind_of_id.contains(id)) ++id;
        kind_of_id.emplace(id, kind);
        entries.push_back({name, id});
        return kind;
    }
};

Kind register_kind(const std::type_info& type) { return registry<KindTable>().add(type_name(type)); }

std::size_t kind_count() { return registry<KindTable>().entries.size(); }

const std::string& kind_name(Kind kind) { return registry<KindTable>().entries.at(kind).name; }

std::uint64_t kind_id(Kind kind) { return registry<KindTable>().entries.at(kind).id; }

Kind kind_with_id(std::uint64_t id) {
    const auto& kind_of_id = registry<KindTable>().kind_of_id;
    const auto found = kind_of_id.find(id);
    if (found == kind_of_id.end()) throw Error("stored data has a type that this program lacks");
    return found->second;
}

std::string type_name(const std::type_info& type) {
    if (type == typeid(std::string)) return "std::string";
    constexpr std::string_view noise = "(anonymous namespace)::";
    std::string name = boost::core::demangle(type.name());
    for (auto at = name.find(noise); at != std::string::npos; at = name.find(noise)) {
        name.erase(at, noise.size());
    }
    return name;
}

}  // namespace lazywarp::detail
