#include <lazywarp/statistics.hpp>

namespace lazywarp {

bool Tally::add_to_mean(double value) {
    if (count_ > 0) {
        const bool is_blurred =
            std::abs(sum_) * 0x1p-40 > std::sqrt(squares_ / count_) && std::isfinite(sum_);
        if (!is_blurred) return false;
        sum_ /= count_;
        count_ = -count_;
    }
    if (!std::isfinite(value)) {
        count_ = -count_;
        return false;
    }
    // Welford's update.
    const double gap = value - sum_;
    count_ -= 1;
    sum_ -= gap / count_;
    squares_ += gap * (value - sum_);
    return true;
}

}  // namespace lazywarp
