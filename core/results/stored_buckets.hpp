#pragma once

#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/histogram.hpp>

namespace lazywarp::detail {

inline void put_buckets(Bytes& out, const Buckets& buckets) {
    buckets.for_each([&](std::int32_t bucket, std::int64_t count) { put(out, count), put(out, bucket); });
    put(out, std::int64_t{0});
}

inline Buckets get_buckets(ByteReader& in) {
    constexpr std::int32_t limit = 1 << 17;
    Buckets buckets;
    for (auto count = in.get<std::int64_t>(); count != 0; count = in.get<std::int64_t>()) {
        const auto bucket = in.get<std::int32_t>();
        if (bucket <= -limit || bucket >= limit || count < 0 || count >> 62 != 0)
            throw std::runtime_error("a stored histogram is damaged");
        buckets.add(bucket, count);
    }
    return buckets;
}

}  // namespace lazywarp::detail
