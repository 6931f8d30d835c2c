#pragma once

#include <array>
#include <boost/serialization/binary_object.hpp>
#include <lazywarp/detail/resource.hpp>
#include <lazywarp/process.hpp>
#include <lazywarp/report.hpp>
#include <set>
#include <vector>

namespace lazywarp {

/// Servers that processes reserve and release, or book with `service_for`; one facility cannot have both.
/// Add it to a model as it is, or derive from it to give it handlers or other results.
///
/// Its statistics are the same for bookings as if each were a reserve, a hold and a release.
class Facility : public detail::Resource {
public:
    Facility() = default;
    explicit Facility(std::uint32_t servers);

    std::uint32_t servers() const { return state_.servers; }
    /// How many servers are busy.
    std::uint32_t held() const { return state_.held; }
    /// How many wait for one.
    std::size_t waiting() const { return state_.use == Use::booked ? booked_.waiting : Resource::waiting(); }

    /// The busy share of time for each server.
    double utilization(Time now) const;
    /// Services ended for each unit of time.
    double throughput(Time now) const;
    /// The time-weighted mean of those waiting and those in service.
    double mean_number(Time now) const;
    /// How long each process that got a server had waited.
    const Tally& waits() const { return state_.waits; }
    /// How many gave up waiting.
    std::uint64_t timeouts() const { return state_.timeouts; }
    /// Forgets the statistics so far, at the end of a warm-up.
    void reset_statistics(Time now);

    /// Reports `utilization`, `throughput`, `mean_wait` and `mean_number`, each with `prefix` in front.
    void finish(Report& report, const std::string& prefix = "") const;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        detail::StoredLines<detail::FormerWaiters> lines{lines_};
        // clang-format off
        archive & boost::serialization::make_binary_object(&state_, sizeof state_) & lines;
        if (!lines.former) {
            archive & boost::serialization::make_binary_object(&booked_, sizeof booked_);
        } else if constexpr (Archive::is_loading::value) {
            detail::Former<std::multiset<detail::ProcessId>> holders;
            detail::Former<std::vector<Time>> free_times;
            archive & holders & free_times;
            adopt(lines_, lines.former->content);
            adopt_servers(holders.content, free_times.content);
        }
        // clang-format on
    }

private:
    friend class detail::ProcessRunner;
    friend class ProcessContext;

    enum class Use : std::uint32_t { none, reserved, booked };

    /// Has no padding, so that it can be saved as a block.
    struct State {
        std::uint32_t servers = 1;
        std::uint32_t held = 0;
        Time since = 0;
        Time changed = 0;
        double busy_area = 0;
        double number_area = 0;
        Tally waits;
        std::uint64_t ended = 0;
        std::uint64_t timeouts = 0;
        Time free_at = 0;  // of a single server that is booked
        std::uint64_t holder_birth = 0;
        ObjectId holder_origin = no_holder;
        Use use = Use::none;
    };
    static constexpr ObjectId no_holder = ~ObjectId{0};

    struct Booking {
        Time since = 0;
        Time duration = 0;
    };
    /// What a short line of bookings needs, so that it touches no memory but the object's.
    struct Booked {
        Time first_end = forever;  // of the services that have begun
        std::uint64_t waiting = 0;
        std::array<Booking, 3> next{};  // the rest are in the line
    };

    bool try_reserve(Time now, const detail::ProcessId& process);
    void release(Context& context, const detail::ProcessId& process);
    Time book(Time now, Time duration);
    void count_timeout(Time now);

    void set_use(Use use);
    void grant(const detail::ProcessId& process, Time waited);
    /// Brings the areas up to `now`; it comes before every change in who holds or waits.
    void advance(Time now);

    /// Ends and begins the booked services that are due by `now`. No event does, so this comes before
    /// anything looks at a facility.
    void settle(Time now) {
        while (booked_.first_end <= now) end_first_service();
    }
    void end_first_service();
    void begin_service(Time end);
    void adopt_servers(const std::multiset<detail::ProcessId>& holders, std::vector<Time> free_times);

    State state_;
    Booked booked_;
};

}  // namespace lazywarp
