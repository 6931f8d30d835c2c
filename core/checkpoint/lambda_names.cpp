#include "core/checkpoint/lambda_names.hpp"

#include <charconv>

namespace lazywarp::detail {
namespace {

/// By a name without its last number, and then by that number: the ids of types.
using LambdaFamilies = std::map<std::string, std::map<unsigned, std::uint64_t>>;

void add_if_lambda(LambdaFamilies& families, std::string_view name, std::uint64_t id) {
    const std::size_t sign = name.rfind('#');
    if (sign == std::string_view::npos) return;
    unsigned number = 0;
    const char* const rest = std::from_chars(name.begin() + sign + 1, name.end(), number).ptr;
    families[std::string(name.substr(0, sign)).append(rest, name.end())][number] = id;
}

}  // namespace

std::map<std::uint64_t, std::uint64_t> match_lambdas(const StoredProgram& stored) {
    LambdaFamilies then;
    for (const auto& [id, type] : stored.types) add_if_lambda(then, type.name, id);
    LambdaFamilies now;
    for (const auto& [kind, type] : stored_types()) add_if_lambda(now, kind_name(kind), kind_id(kind));

    std::map<std::uint64_t, std::uint64_t> matches;
    for (const auto& [name, family] : then) {
        if (now[name].size() != family.size()) continue;
        auto present = now[name].begin();
        for (const auto& [number, id] : family) {
            matches[id] = present->second;
            ++present;
        }
    }
    return matches;
}

}  // namespace lazywarp::detail
