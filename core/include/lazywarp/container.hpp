#pragma once

#include <lazywarp/detail/resource.hpp>
#include <lazywarp/report.hpp>

namespace lazywarp {

/// A continuous amount, such as fuel in a tank, which processes `take` from and `fill`. A request is granted
/// whole, and holds up those of its direction behind it. A shortfall of a billionth of it is taken for
/// rounding.
class Container : public detail::Resource {
public:
    Container() = default;
    explicit Container(double capacity, double amount = 0);

    double capacity() const { return capacity_; }
    double amount() const { return level_.value(); }
    double room() const { return capacity_ - amount(); }
    /// The amount over time.
    const Level& level() const { return level_; }
    /// How long each successful `take` had waited.
    const Tally& waits() const { return waits_; }

    /// For the handlers of a derived class: adds an amount, or takes a negative one, ahead of all who wait.
    /// False if there is not the room or the amount.
    bool change(Context& context, double amount);

    /// Forgets the statistics so far.
    void reset_statistics(Time now);
    /// Reports `mean_amount` and `mean_take_wait`, each with `prefix` in front.
    void finish(Report& report, const std::string& prefix = "") const;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        detail::StoredLines<int> lines{lines_};
        // clang-format off
        archive & capacity_ & level_ & waits_ & lines;
        // clang-format on
    }

private:
    friend class detail::Dispatcher;

    /// Those who want to fill stand around this order, behind all who want to take.
    static constexpr std::int64_t fillers = std::int64_t{1} << 40;

    bool try_change(const detail::RunningEvent& running, const detail::Want& want);
    void serve(const detail::RunningEvent& running);
    bool serve_first(const detail::RunningEvent& running, detail::Operation direction);
    std::optional<detail::Waiter> first_to(detail::Operation direction) const;
    bool fits(double change) const;
    void apply(Time now, double change);

    double capacity_ = forever;
    Level level_;
    Tally waits_;
};

}  // namespace lazywarp
