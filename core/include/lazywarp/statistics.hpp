#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <lazywarp/detail/rounding.hpp>
#include <lazywarp/detail/warm_up.hpp>
#include <lazywarp/types.hpp>

namespace lazywarp {

/// The count, mean and variance of observations, such as waiting times. Keep it as a member, so that it is
/// rolled back with its object, and pass it to `Report` in `finish`.
class Tally {
public:
    /// Adds an observation. During a --warm-up it does nothing, so a model should not steer by a tally.
    void add(double value) {
        if (detail::warm_up.is_on) return;
        if (std::abs(sum_) > large_sum || keeps_mean()) [[unlikely]] {
            const bool is_added = add_to_mean(value);
            if (is_added) return;
        }
        // Youngs and Cramer's update, which stays accurate when the mean dwarfs the spread.
        const double gap = detail::product(count_, value) - sum_;
        if (count_ > 0) squares_ += gap * gap / (count_ * (count_ + 1));
        count_ += 1;
        sum_ += value;
    }
    /// Forgets all observations.
    void reset() { *this = {}; }

    /// Returns the number of observations.
    std::uint64_t count() const {
        // A damaged checkpoint may hold any number, and the cast is undefined for one that does not fit.
        constexpr double most = 0x1p63;
        return static_cast<std::uint64_t>(std::abs(count_) < most ? std::abs(count_) : most);
    }
    /// Returns their total.
    double sum() const { return keeps_mean() ? detail::product(-count_, sum_) : sum_; }
    /// Returns their mean, or 0 if there are none.
    double mean() const { return count_ > 0 ? sum_ / count_ : sum_; }
    /// Returns their sample variance, or 0 if there are fewer than two.
    double variance() const { return std::abs(count_) > 1 ? squares_ / (std::abs(count_) - 1) : 0; }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & count_ & sum_ & squares_;
        // clang-format on
    }

private:
    // A tally has two forms, and checkpoints fix its size. It starts by keeping the sum. If that grows so
    // large that its rounding would blur the spread, the mean takes its place, and the count is negated to
    // say so.

    /// Up to this sum, `add` does not ask whether the form should change. A smaller one would catch finer
    /// spreads, but send more tallies through the slow path.
    static constexpr double large_sum = 0x1p44;

    bool keeps_mean() const { return count_ < 0; }
    bool is_sum_too_coarse() const;
    /// Adds an observation in the second form, to which it changes if that is due. Returns false, and adds
    /// nothing, if the tally is to be in the first form.
    bool add_to_mean(double value);

    double count_ = 0;
    double sum_ = 0;
    /// The sum of the squared distances of the observations from their mean.
    double squares_ = 0;
};

/// A quantity that holds its value between changes, such as a queue's length, and its time-weighted mean.
/// It is 0 from time 0 until it is first set. Keep it as a member, and pass it to `Report::mean` in `finish`.
///
/// `now` is always the present virtual time.
class Level {
public:
    /// Gives it this value from now on.
    void set(Time now, double value) {
        if (is_reset()) [[unlikely]] {
            area_ += detail::product(value_ - value, span(now));
        } else {
            area_ = area(now);
            // Adding 0 turns -0, which would mean a reset, into +0.
            changed_ = now + 0.0;
        }
        value_ = value;
    }
    /// Changes its value by this much from now on.
    void add(Time now, double change) { set(now, value_ + change); }
    /// Keeps the value, and forgets the time so far.
    void reset(Time now) {
        area_ = 0;
        changed_ = -std::abs(now);
    }

    /// Returns the present value.
    double value() const { return value_; }
    /// Returns for how long it has counted: since time 0, the end of a --warm-up or a reset, whichever is
    /// last.
    Time span(Time now) const { return between(is_reset() ? -changed_ : 0, now); }
    /// Returns the integral of the value over that time.
    double area(Time now) const { return area_ + detail::product(value_, between(std::abs(changed_), now)); }
    /// Returns the area divided by the span. If no time has counted, it returns the present value, or 0 once
    /// a run has ended within its warm-up.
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
    // Until a reset, `changed_` is the time of the last change, and `area_` the integral up to then.
    //
    // After a reset, the span needs the time of that too, but checkpoints fix the size of a level. So
    // `changed_` then stays at the time of the reset, negated to say so. `area_` is then what must be added
    // to the present value times the span, to give the integral.
    bool is_reset() const { return std::signbit(changed_); }
    /// The part of the time from `from` to `to` that lies after the warm-up.
    static Time between(Time from, Time to) {
        return std::max(to, detail::warm_up.end) - std::max(from, detail::warm_up.end);
    }

    double value_ = 0;
    Time changed_ = 0;
    double area_ = 0;
};

}  // namespace lazywarp
