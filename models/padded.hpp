#pragma once

#include <lazywarp/lazywarp.hpp>

namespace lazywarp::models {

/// An object with extra state, to show what saving it costs.
template <class Object>
struct Padded : Object {
    std::vector<std::uint8_t> padding;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & static_cast<Object&>(*this) & padding;
        // clang-format on
    }
};

/// Adds `count` objects with as much extra state as `--state-bytes` says.
template <class Object>
void add_padded(Model& model, std::size_t count) {
    const auto bytes =
        model.parameter<std::size_t>("state-bytes", 0, "Extra state in each object", 0, 1 << 30);
    if (bytes == 0) {
        model.add<Object>(count);
    } else {
        model.add(count, Padded<Object>{{}, std::vector<std::uint8_t>(bytes)});
    }
}

}  // namespace lazywarp::models
