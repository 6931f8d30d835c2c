#pragma once

#include <algorithm>
#include <array>
#include <boost/serialization/binary_object.hpp>
#include <lazywarp/detail/resource.hpp>
#include <lazywarp/detail/rounding.hpp>
#include <lazywarp/process.hpp>
#include <lazywarp/report.hpp>
#include <limits>
#include <set>
#include <string>
#include <vector>

namespace lazywarp {

/// What happens to the service of a `use` that loses its server.
enum class Preemption : std::uint8_t { none, resume, restart };

struct FacilityOptions {
    /// Unless it is `none`, a request that finds no server free takes that of the lowest priority below its
    /// own; of several, the one that was granted last.
    Preemption preemption = Preemption::none;
    /// Requests with a lower priority than this only wait.
    int preempt_from = std::numeric_limits<int>::min();
    /// The most processes here, those in service included. Others are refused.
    std::uint64_t capacity = std::numeric_limits<std::uint64_t>::max();
};

/// Servers that processes reserve and release, or book with `service_for`; one facility cannot have both.
/// Add it to a model as it is, or derive from it to give it handlers or other results.
///
/// Its statistics are the same for bookings as if each were a reserve, a hold and a release.
class Facility : public detail::Resource {
public:
    Facility() = default;
    explicit Facility(std::uint32_t servers);
    /// A facility with options cannot be booked.
    Facility(std::uint32_t servers, const FacilityOptions& options);

    std::uint32_t servers() const { return state_.servers; }
    /// For shifts and breakdowns; 0 is allowed. If fewer are left than are busy, a facility with preemption
    /// takes them away at once, and any other lets their services end.
    void set_servers(Context& context, std::int64_t servers);
    /// How many servers are busy.
    std::uint32_t held() const { return state_.held; }
    /// How many wait for one.
    std::size_t waiting() const { return state_.use == Use::booked ? booked_.waiting : Resource::waiting(); }

    /// The busy share of the time that servers were there.
    double utilization(Time now) const;
    /// The time-weighted mean of the busy servers.
    double mean_busy(Time now) const;
    /// Services ended for each unit of time.
    double throughput(Time now) const;
    /// The time-weighted mean of those waiting and those in service.
    double mean_number(Time now) const;
    /// The time from which the statistics count.
    Time counted_since() const { return state_.since; }
    /// The time that servers have been there since then, summed over them.
    double server_time(Time now) const;
    /// How long each process that got a server had waited.
    const Tally& waits() const { return state_.waits; }
    /// How many gave up waiting.
    std::uint64_t timeouts() const { return state_.timeouts; }
    /// How many found it full, and how many lost their server.
    std::uint64_t refusals() const { return has_rules() ? booked_.rules.refusals : 0; }
    std::uint64_t preemptions() const { return has_rules() ? booked_.rules.preemptions : 0; }
    /// Forgets the statistics so far, at the end of a warm-up.
    void reset_statistics(Time now);

    /// Reports `utilization`, `throughput`, `mean_wait` and `mean_number`, each with `prefix` in front.
    void finish(Report& report, const std::string& prefix = "") const;
    /// Reports what `finish` adds after `keep_details`: `lost` and `abandoned` for each unit of time, and
    /// the quantiles of `wait`.
    void report_details(Report& report, const std::string& prefix = "") const;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        detail::StoredLines<detail::FormerWaiters> queues{queues_};
        // clang-format off
        archive & boost::serialization::make_binary_object(&state_, sizeof state_) & queues;
        if (!queues.former) {
            archive & boost::serialization::make_binary_object(&booked_, sizeof booked_);
        } else if constexpr (Archive::is_loading::value) {
            // This loads format 1 of checkpoints.
            detail::Former<std::multiset<detail::ProcessId>> holders;
            detail::Former<std::vector<Time>> free_times;
            archive & holders & free_times;
            adopt_former_waiters(queues_, queues.former->content, detail::Operation::reserve);
            adopt_former_servers(holders.content, free_times.content);
        }
        // clang-format on
    }

private:
    friend class detail::Dispatcher;
    friend class detail::ProcessRunner;
    friend class ProcessContext;

    /// How the facility is used, which its options or its first request decide. `reserved_by_rules` is for
    /// one that has options, or whose number of servers has changed.
    enum class Use : std::uint32_t { none, reserved, booked, reserved_by_rules };

    /// What every facility needs. It has no padding, so that it can be saved as a block.
    struct State {
        std::uint32_t servers = 1;
        std::uint32_t held = 0;
        /// When the statistics began.
        Time since = 0;
        /// The time up to which the areas have been summed.
        Time changed = 0;
        /// The integral over time of the busy servers.
        double busy_area = 0;
        /// The integral over time of those who wait and those in service.
        double number_area = 0;
        Tally waits;
        /// How many services have ended.
        std::uint64_t ended = 0;
        std::uint64_t timeouts = 0;
        /// When a single server will have done all that is booked.
        Time free_at = 0;
        /// The id of one process that holds a server, so that a single server never needs the bag of holders.
        std::uint64_t holder_birth = 0;
        ObjectId holder_origin = no_holder;
        Use use = Use::none;
    };
    static constexpr ObjectId no_holder = ~ObjectId{0};

    /// A booked service that has not begun.
    struct Booking {
        /// When it was booked.
        Time since = 0;
        Time duration = 0;
    };
    /// What a facility needs if it is `reserved_by_rules`. The first three are its options.
    struct Rules {
        std::uint64_t capacity;
        std::int32_t preempt_from;
        std::uint32_t preemption;
        /// How many tickets it has issued, which gives each a place of its own.
        std::int64_t grants;
        std::uint64_t refusals;
        std::uint64_t preemptions;
        /// The integral over time of the servers that were there.
        double server_area;
    };
    /// What a short queue of bookings needs, so that it touches no memory but the object's.
    struct Booked {
        /// The earliest end of a service that has begun.
        Time first_end = forever;
        /// How many bookings have not begun.
        std::uint64_t waiting = 0;
        // A facility with rules cannot be booked, so these two share their room.
        union {
            /// The first of those bookings. The others are in the queue of entries.
            std::array<Booking, 3> next{};
            Rules rules;
        };
    };

    // Reserving and releasing, in facility.cpp.

    /// Answers the running process's `reserve` or `use`.
    detail::Answer try_reserve(const detail::RunningEvent& running, const detail::Want& want);
    /// Gives the running process a server if one is free, at a facility without rules.
    bool try_without_rules(const detail::RunningEvent& running, Time waited);
    void release(const detail::RunningEvent& running);
    /// Admits waiters for as long as the first can have a server.
    void serve(const detail::RunningEvent& running);
    /// Gives a server to a waiter, and sends it on.
    void admit(const detail::RunningEvent& running, const detail::Waiter& waiter);
    /// Lets a process that has got its server for a `use` return after `duration`, to release it.
    static void begin_use(const detail::RunningEvent& running, detail::Image& process, Time duration);

    static void check_duration(Time duration) {
        if (!(duration >= 0)) reject_duration(duration);
    }
    [[noreturn]] static void reject_duration(Time duration);
    [[noreturn]] static void reject_mixed_use();
    void set_use(Use use) {
        if (state_.use != use && state_.use != Use::none) reject_mixed_use();
        state_.use = use;
    }
    /// Packs an id for the bag of holders.
    static detail::Place place_of_holder(const detail::ProcessId& process) {
        return {process.origin, static_cast<std::int64_t>(process.birth)};
    }
    void add_holder(const detail::ProcessId& process);
    /// False if the process holds no server here.
    bool drop_holder(const detail::ProcessId& process);

    // Capacity, preemption and a changing number of servers, in facility_rules.cpp.

    bool has_rules() const { return state_.use == Use::reserved_by_rules; }
    bool preempts() const { return has_rules() && booked_.rules.preemption != 0; }
    void adopt_rules(const FacilityOptions& options);
    /// Decides on the running process's request, and makes room for it if it may preempt.
    detail::Answer try_by_rules(const detail::RunningEvent& running, const detail::Want& want);
    /// Whether a request of this priority could take the server of some holder.
    bool may_preempt(std::int64_t priority) const;
    void issue_ticket(const detail::RunningEvent& running, detail::Image& process, const detail::Want& want);
    /// False if the running process has just been preempted, and has not heard of it.
    bool return_ticket(const detail::RunningEvent& running);
    /// Takes the server from the holder of the lowest priority; of several, from the one that came last.
    void evict(const detail::RunningEvent& running);
    void preempt_use(const detail::RunningEvent& running, const detail::ProcessId& victim,
                     std::int64_t priority, Time granted_duration);

    // Statistics.

    /// Servers that have been taken away are still there until their services end.
    std::uint32_t servers_there() const { return std::max(state_.servers, state_.held); }
    /// Brings the areas up to `now`. This comes before every change in who holds or waits.
    [[gnu::always_inline]] void advance(Time now) {
        if (has_rules()) booked_.rules.server_area += detail::product(now - state_.changed, servers_there());
        advance_areas(now, waiting());
    }
    /// Bookings call this directly, as they have no rules and keep their own count of those who wait.
    [[gnu::always_inline]] void advance_areas(Time now, std::size_t waiting_count) {
        const Time span = now - state_.changed;
        state_.changed = now;
        state_.busy_area += detail::product(span, state_.held);
        state_.number_area += detail::product(span, static_cast<double>(state_.held + waiting_count));
    }

    // Bookings, in bookings.cpp.

    /// Ends and begins the booked services that are due by `now`. No event does that, so this comes before
    /// anything looks at a facility.
    void settle(Time now);

    // The steps of a booking are inlined into one function there.
    /// Returns the time until the service ends.
    inline Time book(Time now, Time duration);
    inline void end_services(Time now);
    inline void begin_service(Time end);
    inline Booking take_next_booking();

    // These steps need the `QueueSet`, for several servers or for more bookings than `Booked` has room for.
    // They are never inlined, so that the others keep their values in registers.
    /// Returns when the service starts.
    Time book_earliest_server(Time now, Time duration);
    void keep_later_end(Time end);
    Time take_later_end();
    void keep_later_booking(Booking booking);
    void move_later_booking_up();

    /// Takes over the servers as format 1 of checkpoints stored them.
    void adopt_former_servers(const std::multiset<detail::ProcessId>& holders, std::vector<Time> free_times);

    State state_;
    Booked booked_;
};

}  // namespace lazywarp
