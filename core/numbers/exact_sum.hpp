#pragma once

#include <cstdint>
#include <lazywarp/detail/bytes.hpp>
#include <vector>

#include "core/numbers/extended.hpp"

namespace lazywarp::detail {

/// A sum of doubles that rounds only when it is read, so the order of the terms cannot matter. That gives
/// statistics the same bits on any number of ranks. It is a fixed-point number with as many digits as it
/// needs.
class ExactSum {
public:
    void add(double term);
    void add(const ExactSum& other);
    Extended value() const;
    // These two pass a Quad in and out as a sum of doubles.
    void add_quad(Quad term);
    Quad quad_value() const;

    void save(Bytes& out) const;
    /// Throws if the bytes cannot be those of a sum.
    static ExactSum load(ByteReader& in);

private:
    /// Adds `amount` times 2^(32 * position).
    void add_at(int position, std::int64_t amount);

    /// Signed digits in base 2^32, least significant first. They have 64 bits so that carries can wait in
    /// them.
    std::vector<std::int64_t> digits_;
    /// The first digit has the weight 2^(32 * lowest_).
    int lowest_ = 0;
    /// The sum of the infinite and NaN terms. Unless it is 0, it is the value.
    double non_finite_ = 0;
};

}  // namespace lazywarp::detail
