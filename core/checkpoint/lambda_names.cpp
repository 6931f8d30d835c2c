#include "core/checkpoint/lambda_names.hpp"

#include <charconv>
#include <string>
#include <string_view>

namespace lazywarp::detail {
namespace {

/// A family is the types whose names differ only in the number after their last '#'. This has the id of each
/// type, by its name without that number, and then by the number.
using LambdaFamilies = std::map<std::string, std::map<unsigned, std::uint64_t>>;

void add_if_lambda(LambdaFamilies& families, std::string_view name, std::uint64_t id) {
    const std::size_t sign = name.rfind('#');
    if (sign == std::string_view::npos) return;
    unsigned number = 0;
    const char* const after_number = std::from_chars(name.begin() + sign + 1, name.end(), number).ptr;
    const std::string family = std::string(name.substr(0, sign)) + std::string(after_number, name.end());
    families[family][number] = id;
}

}  // namespace

std::map<std::uint64_t, std::uint64_t> match_lambdas(const StoredProgram& stored) {
    LambdaFamilies stored_families;
    for (const auto& [id, type] : stored.types) add_if_lambda(stored_families, type.name, id);
    LambdaFamilies present_families;
    for (const auto& [kind, type] : stored_types())
        add_if_lambda(present_families, kind_name(kind), kind_id(kind));

    std::map<std::uint64_t, std::uint64_t> matches;
    for (const auto& [name, stored_family] : stored_families) {
        const auto& present_family = present_families[name];
        if (present_family.size() != stored_family.size()) continue;
        auto present = present_family.begin();
        for (const auto& [number, stored_id] : stored_family) {
            matches[stored_id] = present->second;
            ++present;
        }
    }
    return matches;
}

}  // namespace lazywarp::detail
