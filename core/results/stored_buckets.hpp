#pragma once

// The bytes of a histogram, in checkpoints and between ranks: the count and then the number of each bucket
// that is in use, and a count of 0 at the end.

#include <cstdint>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/histogram.hpp>
#include <stdexcept>

namespace lazywarp::detail {

inline void put_buckets(Bytes& out, const Buckets& buckets) {
    buckets.for_each([&](std::int32_t bucket, std::int64_t count) {
        put(out, count);
        put(out, bucket);
    });
    put(out, std::int64_t{0});
}

/// Throws if the bytes are damaged.
inline Buckets get_buckets(ByteReader& in) {
    // A bucket's number is the exponent of a double and six more bits, with a sign.
    constexpr std::int32_t bucket_limit = 1 << 17;
    // Adding a count below this to another cannot overflow.
    constexpr std::int64_t count_limit = std::int64_t{1} << 62;

    Buckets buckets;
    for (;;) {
        const auto count = in.get<std::int64_t>();
        if (count == 0) return buckets;
        const auto bucket = in.get<std::int32_t>();
        if (bucket <= -bucket_limit || bucket >= bucket_limit || count < 0 || count >= count_limit) {
            throw std::runtime_error("a stored histogram is damaged");
        }
        buckets.add(bucket, count);
    }
}

}  // namespace lazywarp::detail
