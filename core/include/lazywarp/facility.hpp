#pragma once

#include <array>
#include <boost/serialization/binary_object.hpp>
#include <lazywarp/detail/resource.hpp>
#include <lazywarp/process.hpp>
#include <lazywarp/report.hpp>
#include <set>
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
    /// It cannot be booked.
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
    /// Since when these count.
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
    /// The part of that which comes with `keep_details`: `lost` and `abandoned` for each unit of time, and
    /// the quantiles of `wait`.
    void report_details(Report& report, const std::string& prefix = "") const;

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
            adopt(lines_, lines.former->content, detail::Operation::reserve);
            adopt_servers(holders.content, free_times.content);
        }
        // clang-format on
    }

private:
    friend class detail::Dispatcher;
    friend class detail::ProcessRunner;
    friend class ProcessContext;

    enum class Use : std::uint32_t { none, reserved, booked, reserved_by_rules };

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
    struct Rules {
        std::uint64_t capacity;
        std::int32_t preempt_from;
        std::uint32_t preemption;
        std::int64_t grants;
        std::uint64_t refusals;
        std::uint64_t preemptions;
        double server_area;
    };
    /// What a short line of bookings needs, so that it touches no memory but the object's.
    struct Booked {
        Time first_end = forever;  // of the services that have begun
        std::uint64_t waiting = 0;
        union {
            std::array<Booking, 3> next{};  // the rest are in the line
            Rules rules;                    // which a booked facility cannot have
        };
    };

    detail::Answer try_reserve(const detail::RunningEvent& running, const detail::Want& want);
    bool try_plainly(const detail::RunningEvent& running, Time waited);
    void release(const detail::RunningEvent& running);
    void serve(const detail::RunningEvent& running);
    static void begin_use(const detail::RunningEvent& running, detail::Image& process, Time duration);

    static void check_duration(Time duration) {
        if (!(duration >= 0)) reject_duration(duration);
    }
    [[noreturn]] static void reject_duration(Time duration);
    [[noreturn]] static void reject_mixed_use();
    static detail::Place place_of_holder(const detail::ProcessId& process) {
        return {process.origin, static_cast<std::int64_t>(process.birth)};
    }
    void set_use(Use use) {
        if (state_.use != use && state_.use != Use::none) reject_mixed_use();
        state_.use = use;
    }
    void add_holder(const detail::ProcessId& process);
    bool drop_holder(const detail::ProcessId& process);
    void admit(const detail::RunningEvent& running, const detail::Waiter& waiter);

    bool has_rules() const { return state_.use == Use::reserved_by_rules; }
    bool preempts() const { return has_rules() && booked_.rules.preemption != 0; }
    void adopt_rules(const FacilityOptions& options);
    detail::Answer try_by_rules(const detail::RunningEvent& running, const detail::Want& want);
    bool may_preempt(std::int64_t priority) const;
    void issue_ticket(const detail::RunningEvent& running, detail::Image& process, const detail::Want& want);
    /// False if the running process has just been preempted, and has not heard of it.
    bool return_ticket(const detail::RunningEvent& running);
    void evict(const detail::RunningEvent& running);

    /// Brings the areas up to `now`; it comes before every change in who holds or waits.
    [[gnu::always_inline]] void advance(Time now) {
        if (has_rules()) {
            const std::uint32_t servers_there = std::max(state_.servers, state_.held);
            booked_.rules.server_area += detail::product(now - state_.changed, servers_there);
        }
        advance_areas(now, waiting());
    }
    /// Bookings call this directly, as they have no rules and keep their own count of those who wait.
    [[gnu::always_inline]] void advance_areas(Time now, std::size_t waiting_count) {
        const Time span = now - state_.changed;
        state_.changed = now;
        state_.busy_area += detail::product(span, state_.held);
        state_.number_area += detail::product(span, static_cast<double>(state_.held + waiting_count));
    }

    /// Ends and begins the booked services that are due by `now`. No event does, so this comes before
    /// anything looks at a facility.
    void settle(Time now);
    // The steps of a booking. They are defined in bookings.cpp, and inlined there into one function.
    inline Time book(Time now, Time duration);
    inline void end_services(Time now);
    inline void begin_service(Time end);
    inline Booking take_next_booking();
    // The steps that need the lines: for several servers, or for more bookings than `Booked` has room for.
    // They are never inlined, so that the others keep their values in registers.
    Time book_earliest_server(Time now, Time duration);
    void keep_later_end(Time end);
    Time take_later_end();
    void keep_later_booking(Booking booking);
    void move_later_booking_up();

    void adopt_servers(const std::multiset<detail::ProcessId>& holders, std::vector<Time> free_times);

    State state_;
    Booked booked_;
};

}  // namespace lazywarp
