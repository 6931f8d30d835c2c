#pragma once

#include <cmath>
#include <lazywarp/detail/rounding.hpp>
#include <lazywarp/types.hpp>

namespace lazywarp {

/// Observations such as waiting times. Keep it as a member, and pass it to `Report` in `finish`.
class Tally {
public:
    void add(double value) {
        if (std::abs(sum_) > 0x1p44 || count_ < 0) [[unlikely]] {
            if (add_to_mean(value)) return;
        }
        // Youngs and Cramer's update, which stays accurate when the mean dwarfs the spread.
        const double gap = detail::product(count_, value) - sum_;
        if (count_ > 0) squares_ += gap * gap / (count_ * (count_ + 1));
        count_ += 1;
        sum_ += value;
    }

    std::uint64_t count() const { return static_cast<std::uint64_t>(std::abs(count_)); }
    double sum() const { return count_ < 0 ? detail::product(-count_, sum_) : sum_; }
    /// 0 without observations.
    double mean() const { return count_ > 0 ? sum_ / count_ : sum_; }
    /// The sample variance; 0 with fewer than two observations.
    double variance() const { return std::abs(count_) > 1 ? squares_ / (std::abs(count_) - 1) : 0; }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & count_ & sum_ & squares_;
        // clang-format on
    }

private:
    /// Once the sum is so large that its rounding would blur the spread, the mean takes its place, and the
    /// count is kept negative. False until then.
    bool add_to_mean(double value);

    double count_ = 0;
    double sum_ = 0;
    double squares_ = 0;  // of the distances from the mean
};

/// A quantity that holds its value between changes, such as a queue's length, and its time-weighted mean.
/// It is 0 from time 0 until it is first set.
class Level {
public:
    void set(Time now, double value) {
        area_ = area(now);
        changed_ = now;
        value_ = value;
    }
    void add(Time now, double change) { set(now, value_ + change); }

    double value() const { return value_; }
    /// The integral from time 0 to `now`.
    double area(Time now) const { return area_ + detail::product(value_, now - changed_); }
    double mean(Time now) const { return now > 0 ? area(now) / now : value_; }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & value_ & changed_ & area_;
        // clang-format on
    }

private:
    double value_ = 0;
    Time changed_ = 0;
    double area_ = 0;
};

}  // namespace lazywarp
