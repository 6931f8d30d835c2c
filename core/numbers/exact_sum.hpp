#pragma once

#include <lazywarp/detail/bytes.hpp>
#include <vector>

#include "core/numbers/extended.hpp"

namespace lazywarp::detail {

/// A sum of doubles that rounds only when it is read, so the order of the terms cannot matter.
class ExactSum {
public:
    void add(double term);
    void add(const ExactSum& other);
    Extended value() const;
    void add_quad(Quad term);
    Quad quad_value() const;

    void save(Bytes& out) const;
    static ExactSum load(ByteReader& in);

private:
    void add_at(int position, std::int64_t amount);

    // Digits in base 2^32, least significant first, of which the first has weight 2^(32 * lowest_).
    // Carries wait in the upper halves.
    std::vector<std::int64_t> digits_;
    int lowest_ = 0;
    double non_finite_ = 0;
};

}  // namespace lazywarp::detail
