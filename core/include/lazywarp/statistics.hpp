#pragma once

#include <algorithm>
#include <cmath>
#include <lazywarp/detail/rounding.hpp>
#include <lazywarp/detail/warm_up.hpp>

namespace lazywarp {

/// Observations such as waiting times. Keep it as a member, and pass it to `Report` in `finish`.
class Tally {
public:
    /// Does nothing during a --warm-up.
    void add(double value) {
        if (detail::warm_up.is_on) return;
        if (std::abs(sum_) > 0x1p44 || count_ < 0) [[unlikely]] {
            if (add_to_mean(value)) return;
        }
        // Youngs and Cramer's update, which stays accurate when the mean dwarfs the spread.
        const double gap = detail::product(count_, value) - sum_;
        if (count_ > 0) squares_ += gap * gap / (count_ * (count_ + 1));
        count_ += 1;
        sum_ += value;
    }
    void reset() { *this = {}; }

    std::uint64_t count() const {
        // A damaged checkpoint may hold any number, and the cast is undefined for one that does not fit.
        constexpr double most = 0x1p63;
        return static_cast<std::uint64_t>(std::abs(count_) < most ? std::abs(count_) : most);
    }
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
        if (is_reset()) [[unlikely]] {
            area_ += detail::product(value_ - value, span(now));
        } else {
            area_ = area(now);
            changed_ = now + 0.0;
        }
        value_ = value;
    }
    void add(Time now, double change) { set(now, value_ + change); }
    /// Keeps the value, and forgets the time so far.
    void reset(Time now) {
        area_ = 0;
        changed_ = -std::abs(now);
    }

    double value() const { return value_; }
    /// For how long it has counted: since time 0, the end of a --warm-up or a reset.
    Time span(Time now) const { return between(is_reset() ? -changed_ : 0, now); }
    /// The integral over that time.
    double area(Time now) const { return area_ + detail::product(value_, between(std::abs(changed_), now)); }
    /// Over no time it is the value, but 0 once a run has ended within its warm-up.
    double mean(Time now) const {
        if (span(now) > 0) return area(now) / span(now);
        const bool is_cut_short = now < detail::warm_up.end && !detail::warm_up.is_on;
        return is_cut_short ? 0 : value_;
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & value_ & changed_ & area_;
        // clang-format on
    }

private:
    // Checkpoints fix its size. So after a reset `changed_` keeps the time of that, negated, and `area_` is
    // what the integral exceeds that of the present value by.
    bool is_reset() const { return std::signbit(changed_); }
    static Time between(Time from, Time to) {
        return std::max(to, detail::warm_up.end) - std::max(from, detail::warm_up.end);
    }

    double value_ = 0;
    Time changed_ = 0;
    double area_ = 0;
};

}  // namespace lazywarp
