#pragma once

#include <cstdint>

namespace lazywarp::detail {

/// SplitMix64's step: a bijection in which every input bit affects every output bit.
constexpr std::uint64_t mix(std::uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

}  // namespace lazywarp::detail
