#include <cmath>
#include <lazywarp/statistics.hpp>

namespace lazywarp {

bool Tally::is_sum_too_coarse() const {
    // A double has 53 bits, so this leaves at least 13 for the spread.
    constexpr double least_spread_to_sum = 0x1p-40;
    const double spread = std::sqrt(squares_ / count_);
    return std::abs(sum_) * least_spread_to_sum > spread && std::isfinite(sum_);
}

bool Tally::add_to_mean(double value) {
    if (count_ > 0) {
        if (!is_sum_too_coarse()) return false;
        sum_ /= count_;
        count_ = -count_;
    }
    if (!std::isfinite(value)) {
        // Such a value swamps any sum, so the mean can pass for the sum.
        count_ = -count_;
        return false;
    }
    // Welford's update, with the count negated.
    const double gap = value - sum_;
    count_ -= 1;
    sum_ -= gap / count_;
    squares_ += gap * (value - sum_);
    return true;
}

}  // namespace lazywarp
