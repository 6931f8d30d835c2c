#include "core/diagnosis/wait_notes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "comm/collectives.hpp"
#include "core/diagnosis/server_holders.hpp"
#include "core/diagnosis/waiting_place.hpp"

namespace lazywarp::detail {
namespace {

/// Counts something over objects, and keeps the few that have most of it. It is sent between ranks as plain
/// bytes.
class CountsByObject {
public:
    /// Each object may be added once.
    void add(ObjectId id, std::uint64_t count) {
        if (count == 0) return;
        total_ += count;
        ++objects_;
        keep_if_among_largest({count, id});
    }
    void merge(const CountsByObject& other) {
        total_ += other.total_;
        objects_ += other.objects_;
        for (const Entry& entry : other.largest_) keep_if_among_largest(entry);
    }

    std::uint64_t total() const { return total_; }
    /// A list of the form "N at NAME, N at NAME", which ends with the number of objects that it leaves out.
    std::string describe(const ObjectNames& names) const {
        std::string text;
        for (const Entry& entry : largest_) {
            if (entry.count == 0) continue;
            if (!text.empty()) text += ", ";
            text += fmt::format("{} at {}", entry.count, names.describe(entry.id));
        }
        if (objects_ > objects_named)
            text += fmt::format(", and at {} more objects", objects_ - objects_named);
        return text;
    }

private:
    static constexpr std::size_t objects_named = 3;

    struct Entry {
        std::uint64_t count = 0;
        ObjectId id = 0;
    };

    /// Ties go to the lower id, so that the result does not depend on the placement.
    void keep_if_among_largest(Entry entry) {
        for (Entry& kept : largest_) {
            const bool comes_first =
                entry.count > kept.count || (entry.count == kept.count && entry.id < kept.id);
            if (comes_first) std::swap(entry, kept);
        }
    }

    std::uint64_t total_ = 0;
    std::uint64_t objects_ = 0;
    std::array<Entry, objects_named> largest_{};
};

/// What is wrong with the queues at the end of a run.
struct QueueTroubles {
    /// Processes that will wait for ever.
    CountsByObject stuck;
    /// The lengths of the queues that seem to grow without bound.
    CountsByObject growing;

    void merge(const QueueTroubles& other) {
        stuck.merge(other.stuck);
        growing.merge(other.growing);
    }
};

bool seems_to_grow(std::size_t length, double mean_length, std::uint64_t served) {
    // A shorter queue is no cause for alarm.
    constexpr double least_length = 100;
    // A queue that has grown steadily from nothing ends at twice its mean, and a stable one near its mean.
    constexpr double least_ratio_to_mean = 1.5;
    // A queue that only just keeps up is a random walk, which strays by about the root of its steps.
    constexpr double roots_beyond_chance = 5;

    const auto count = static_cast<double>(length);
    return count >= least_length && count > least_ratio_to_mean * mean_length &&
           count > roots_beyond_chance * std::sqrt(served);
}

/// The length of a facility's queue, or the number of a store's items, if that seems to grow without bound.
/// Otherwise it is 0.
std::size_t growing_length(const WaitingPlace& place, Time now) {
    if (const Facility* facility = place.facility()) {
        const double mean_waiting = facility->mean_number(now) - facility->held();
        if (seems_to_grow(facility->waiting(), mean_waiting, facility->waits().count()))
            return facility->waiting();
    }
    if (const Store* store = place.store()) {
        if (seems_to_grow(store->size(), store->level().mean(now), store->waits().count()))
            return store->size();
    }
    return 0;
}

/// Counts the processes that will wait for ever at a place that will serve no more.
std::uint64_t count_stuck_waiters(const WaitingPlace& place, bool has_events) {
    std::uint64_t count = 0;
    place.for_each_waiter([&](const WaitingProcess& waiter) {
        const bool may_be_woken = waiter.has_timeout || (has_events && !waiter.is_in_queue);
        if (!may_be_woken) ++count;
    });
    return count;
}

QueueTroubles own_queue_troubles(const ObjectStore& objects, const std::set<std::int64_t>& blocked,
                                 bool has_events, Time now) {
    QueueTroubles troubles;
    for_each_waiting_place(objects, [&](const WaitingPlace& place) {
        const bool may_serve_more = has_events && !blocked.contains(place.id);
        if (may_serve_more) {
            troubles.growing.add(place.id, growing_length(place, now));
        } else {
            troubles.stuck.add(place.id, count_stuck_waiters(place, has_events));
        }
    });
    return troubles;
}

/// The servers of each facility that are held by processes which have ended.
CountsByObject count_unreleased_servers(const std::vector<ServerHolder>& holders) {
    std::map<ObjectId, std::uint64_t> servers;
    for (const ServerHolder& holder : holders) {
        if (holder.state == ServerHolder::has_ended) ++servers[holder.facility];
    }
    CountsByObject counts;
    for (const auto& [facility, count] : servers) counts.add(facility, count);
    return counts;
}

bool do_blocked_facilities_wait_for_each_other(const std::vector<ServerHolder>& holders,
                                               const std::set<std::int64_t>& blocked) {
    return std::ranges::any_of(holders, [&](const ServerHolder& holder) {
        return blocked.contains(holder.facility) && blocked.contains(holder.state);
    });
}

std::string count_of_processes(std::uint64_t count) {
    return fmt::format("{} process{}", count, count == 1 ? "" : "es");
}

}  // namespace

Notes wait_notes(comm::Transport& transport, const ObjectStore& objects, const ObjectNames& names,
                 Engine& engine, bool has_events, Time now) {
    const std::vector<ServerHolder> holders = find_idle_holders(transport, objects, engine);
    const std::set<std::int64_t> blocked = find_blocked_facilities(holders);
    const CountsByObject unreleased = count_unreleased_servers(holders);
    const QueueTroubles troubles =
        comm::all_reduce(transport, own_queue_troubles(objects, blocked, has_events, now),
                         [](QueueTroubles& into, const QueueTroubles& other) { into.merge(other); });

    Notes notes;
    if (unreleased.total() > 0) {
        notes.push_back({"server-not-released",
                         fmt::format("{} ended holding a server, with no release: {}.",
                                     count_of_processes(unreleased.total()), unreleased.describe(names))});
    }
    if (troubles.stuck.total() > 0) {
        // If no holder has ended, the waits among blocked facilities must form a cycle.
        const bool is_deadlock =
            unreleased.total() == 0 && do_blocked_facilities_wait_for_each_other(holders, blocked);
        notes.push_back({is_deadlock ? "deadlock" : "waits-for-ever",
                         fmt::format("{} will wait for ever{}: {}. Mean waits leave them out.",
                                     count_of_processes(troubles.stuck.total()),
                                     is_deadlock ? ", in a deadlock" : "", troubles.stuck.describe(names))});
    }
    if (troubles.growing.total() > 0) {
        notes.push_back({queue_grows_code,
                         fmt::format("A queue seems to grow without bound, so its means depend on --end: {}.",
                                     troubles.growing.describe(names))});
    }
    return notes;
}

std::string describe_longest_queues(const ObjectStore& objects, const ObjectNames& names) {
    CountsByObject lengths;
    for_each_waiting_place(objects, [&](const WaitingPlace& place) {
        if (place.queues == nullptr) return;
        lengths.add(place.id, place.queues->size(QueueSet::waiters) + place.queues->size(QueueSet::entries));
    });
    return "most of it is for what waits in a queue that seems to grow without bound: " +
           lengths.describe(names);
}

}  // namespace lazywarp::detail
