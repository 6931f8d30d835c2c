#pragma once

#include <lazywarp/detail/resource.hpp>
#include <lazywarp/report.hpp>
#include <optional>
#include <string>

namespace lazywarp {

/// A continuous amount, such as fuel in a tank, which processes `take` from and `fill`. A request is granted
/// whole. While it waits, it holds up the requests of the same direction behind it. A request that misses by
/// only a billionth of its amount is granted, as that is taken for a rounding error.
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
        // This class adopts nothing from format 1 of checkpoints, so `int` is only a placeholder.
        detail::StoredLines<int> queues{queues_};
        // clang-format off
        archive & capacity_ & level_ & waits_ & queues;
        // clang-format on
    }

private:
    friend class detail::Dispatcher;

    /// Takers and fillers share one queue. A filler's `Place::order` has this added to it, which is far more
    /// than any priority, so all fillers stand behind all takers.
    static constexpr std::int64_t filler_order = std::int64_t{1} << 40;

    /// The order in the queue of one who wants to take or to fill.
    static std::int64_t queue_order_of_want(const detail::Want& want) {
        return (want.operation == detail::Operation::fill ? filler_order : 0) - want.priority;
    }

    /// Grants the running process's `take` or `fill`, unless it must wait.
    bool try_change(const detail::RunningEvent& running, const detail::Want& want);
    /// Serves waiters for as long as the first of either direction can be served.
    void serve(const detail::RunningEvent& running);
    bool serve_first(const detail::RunningEvent& running, detail::Operation direction);
    /// The first waiter that wants to take, or to fill.
    std::optional<detail::Waiter> first_to(detail::Operation direction) const;
    // A change is negative if it takes.
    bool fits(double change) const;
    void apply(Time now, double change);

    double capacity_ = forever;
    Level level_;
    Tally waits_;
};

}  // namespace lazywarp
