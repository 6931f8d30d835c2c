#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "models/fabric/input/units.hpp"
#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {

/// What the user has said of a family.
struct FamilyWords {
    /// The `name=value` list after its colon.
    std::string list;
    ArgumentSource elsewhere;
};

/// A family's arguments. Each member throws a `BadValue` for a mistake.
class FamilyArguments {
public:
    /// `names` are those that the family takes.
    FamilyArguments(const FamilyWords& words, const std::vector<std::string>& names);

    bool has(const std::string& name) const { return values_.contains(name); }
    /// Without a fallback, the argument must be given.
    std::uint64_t count(const std::string& name, std::optional<std::uint64_t> fallback = std::nullopt) const;
    /// In Gb/s.
    double rate(const std::string& name, double fallback) const;
    Time delay(const std::string& name, Time fallback) const;
    /// From such as 3 or 3:1.
    double ratio(const std::string& name, double fallback) const;

private:
    std::map<std::string, std::string> values_;
};

}  // namespace lazywarp::fabric
