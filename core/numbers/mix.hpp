#pragma once

#include <algorithm>
#include <cstdint>
#include <lazywarp/detail/bytes.hpp>

namespace lazywarp::detail {

/// SplitMix64's step: a bijection in which every input bit affects every output bit.
constexpr std::uint64_t mix(std::uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

/// A hash of some bytes. Checkpoints store it, so it must never change. It guards against accidents, not
/// against forgery.
inline std::uint64_t hash_bytes(ByteView bytes) {
    std::uint64_t hash = mix(bytes.size());
    ByteReader in(bytes);
    while (!in.empty()) {
        std::uint64_t word = 0;
        in.read(&word, std::min(sizeof word, in.rest().size()));
        hash = mix(hash ^ word);
    }
    return hash;
}

}  // namespace lazywarp::detail
