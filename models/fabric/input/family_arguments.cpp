#include "models/fabric/input/family_arguments.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

namespace lazywarp::fabric {

FamilyArguments::FamilyArguments(const FamilyWords& words, const std::vector<std::string>& names) {
    std::istringstream items(words.list);
    for (std::string item; std::getline(items, item, ',');) {
        const std::size_t equals = item.find('=');
        if (equals == std::string::npos) throw BadValue(fmt::format("expected name=value, not '{}'", item));
        const std::string name = item.substr(0, equals);
        if (std::ranges::count(names, name) == 0)
            throw BadValue(fmt::format("it has no argument '{}'; it takes {}", name, fmt::join(names, ", ")));
        if (has(name)) throw BadValue(fmt::format("{} is given twice", name));
        values_[name] = item.substr(equals + 1);
    }
    if (!words.elsewhere) return;
    for (const std::string& name : names) {
        if (const std::optional<std::string> value = words.elsewhere(name)) values_[name] = *value;
    }
}

std::uint64_t FamilyArguments::count(const std::string& name, std::optional<std::uint64_t> fallback) const {
    if (has(name)) return whole_in(values_.at(name), name, 1, most_nodes);
    if (!fallback) throw BadValue(fmt::format("it needs {}=N", name));
    return *fallback;
}

double FamilyArguments::rate(const std::string& name, double fallback) const {
    const double gbps = has(name) ? rate_in(values_.at(name), name) : fallback;
    if (gbps == 0) throw BadValue(fmt::format("{} must be more than 0", name));
    return gbps;
}

Time FamilyArguments::delay(const std::string& name, Time fallback) const {
    return has(name) ? time_in(values_.at(name), name) : fallback;
}

double FamilyArguments::ratio(const std::string& name, double fallback) const {
    // Far beyond any real network, either way.
    constexpr double most = 1000;
    constexpr std::string_view to_one = ":1";
    if (!has(name)) return fallback;
    std::string_view word = values_.at(name);
    if (word.ends_with(to_one)) word.remove_suffix(to_one.size());
    return number_in(word, name, 1 / most, most);
}

}  // namespace lazywarp::fabric
