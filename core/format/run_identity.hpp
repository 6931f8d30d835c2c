#pragma once

#include <cstdint>
#include <lazywarp/detail/bytes.hpp>
#include <string>

namespace lazywarp::detail {

/// What decides a simulation's answer. Traces and checkpoints store it, so that a later run can tell whether
/// they are its own. It is encoded as text model, text parameters, u64 seed and u64 objects.
struct RunIdentity {
    std::string model;
    /// The model's parameters as a JSON object.
    std::string parameters = "{}";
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
        RunIdentity run;
        run.model = in.get_text();
        run.parameters = in.get_text();
        run.seed = in.get<std::uint64_t>();
        run.objects = in.get<std::uint64_t>();
        return run;
    }
};

}  // namespace lazywarp::detail
