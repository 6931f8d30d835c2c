#pragma once

#include <lazywarp/detail/bytes.hpp>
#include <string>

namespace lazywarp::detail {

/// What decides a simulation's answer. Traces and checkpoints store it.
struct RunIdentity {
    std::string model;
    std::string parameters = "{}";  // JSON
    std::uint64_t seed = 0;
    std::uint64_t objects = 0;

    friend bool operator==(const RunIdentity&, const RunIdentity&) = default;

    void encode(Bytes& out) const {
        put_text(out, model);
        put_text(out, parameters);
        put(out, seed);
        put(out, objects);
    }
    static RunIdentity decode(ByteReader& in) {
        return {std::string(in.get_text()), std::string(in.get_text()), in.get<std::uint64_t>(),
                in.get<std::uint64_t>()};
    }
};

}  // namespace lazywarp::detail
