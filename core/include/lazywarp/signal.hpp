#pragma once

#include <lazywarp/detail/resource.hpp>
#include <lazywarp/report.hpp>
#include <string>

namespace lazywarp {

/// Something that processes `wait` for. A notification that finds none waiting is lost.
class Signal : public detail::Resource {
public:
    /// Wakes all that wait, in the order of their arrival. For the handlers of a derived class.
    void notify(Context& context);

    std::uint64_t notifications() const { return notifications_; }
    /// How long each process that was woken had waited.
    const Tally& waits() const { return waits_; }
    /// Forgets the statistics so far.
    void reset_statistics(Time now);

    /// Reports `notifications` and `mean_signal_wait`, each with `prefix` in front.
    void finish(Report& report, const std::string& prefix = "") const;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        detail::StoredLines<detail::FormerWaiters> queues{queues_};
        // clang-format off
        archive & notifications_ & waits_ & queues;
        // clang-format on
        if (queues.former) adopt_former_waiters(queues_, queues.former->content, detail::Operation::wait);
    }

private:
    friend class detail::Dispatcher;

    /// False for any process but one that has come because its proxy was notified.
    bool try_wait(const detail::RunningEvent& running, const detail::Want& want);

    std::uint64_t notifications_ = 0;
    Tally waits_;
};

}  // namespace lazywarp
