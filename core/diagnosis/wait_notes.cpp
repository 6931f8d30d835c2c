#include "core/diagnosis/wait_notes.hpp"

#include <fmt/format.h>

#include <lazywarp/store.hpp>

#include "comm/collectives.hpp"
#include "core/process/directory.hpp"

namespace lazywarp::detail {
namespace {

struct Site {
    ObjectId id;
    const ObjectType& type;
    void* object;
    /// Either may be null.
    const QueueSet* lines;
    const QueueSet* annex;

    /// Null if it is none.
    const Facility* facility() const {
        return type.resource_kind == ResourceKind::facility
                   ? &static_cast<Facility&>(type.as_resource(object))
                   : nullptr;
    }

    /// Calls `visit(process, has_timeout, is_in_line)` for those that are no event.
    void for_each_waiter(const std::function<void(const ProcessId&, bool, bool)>& visit) const {
        if (annex != nullptr) {
            for_each_stay(*annex, [&](const Place&, const Stay& stay, ByteView copy) {
                if (!copy.empty() && stay.end == forever) visit(ProcessRunner::id_in(copy), false, false);
            });
        }
        if (lines == nullptr) return;
        lines->for_each(QueueSet::waiters, [&](const QueueSet::Record& record) {
            const Waiter waiter = Waiter::of(record);
            if (waiter.head.is_proxy) return;
            visit(ProcessRunner::id_in(waiter.process),
                  text_of(bytes_of(waiter.head.timeout)) != text_of(bytes_of(EventHandle())), true);
        });
    }
};

void for_each_site(const ObjectStore& objects, const std::function<void(const Site&)>& visit) {
    if (!objects.has_queues()) return;
    for (std::uint32_t index = 0; index < objects.placement().local_count(); ++index) {
        const ObjectRef object = objects.at(index);
        const ObjectType& type = object.layout->type;
        if (!object.layout->has_queues) continue;
        visit({objects.placement().id_at(index), type, object.body(),
               type.queues_of != nullptr ? &type.queues_of(object.body()) : nullptr, object.find_annex()});
    }
}

/// How many there are of something, and the objects that have the most.
class Census {
public:
    void add(ObjectId id, std::uint64_t count) {
        total_ += count;
        places_ += count > 0 ? 1 : 0;
        offer({count, id});
    }
    void merge(const Census& other) {
        total_ += other.total_;
        places_ += other.places_;
        for (const Entry& entry : other.most_) offer(entry);
    }

    std::uint64_t total() const { return total_; }
    std::string where(const ObjectNames& names) const {
        std::string text;
        for (const Entry& entry : most_) {
            if (entry.count > 0)
                text += fmt::format("{}{} at {}", text.empty() ? "" : ", ", entry.count,
                                    names.describe(entry.id));
        }
        return places_ > most_.size()
                   ? fmt::format("{}, and at {} more objects", text, places_ - most_.size())
                   : text;
    }

private:
    struct Entry {
        std::uint64_t count = 0;
        ObjectId id = 0;
    };

    void offer(Entry entry) {
        for (Entry& kept : most_) {
            if (entry.count > kept.count || (entry.count == kept.count && entry.id < kept.id))
                std::swap(entry, kept);
        }
    }

    std::uint64_t total_ = 0;
    std::uint64_t places_ = 0;
    std::array<Entry, 3> most_{};
};

struct Holder {
    /// Else it is the facility at which the holder waits without a timeout. The largest state counts.
    static constexpr std::int64_t gone = -1;
    static constexpr std::int64_t alive = std::numeric_limits<std::int64_t>::max();

    ProcessId process;
    ObjectId facility;
    std::uint32_t servers;
    std::int64_t state = gone;

    friend bool operator<(const Holder& a, const Holder& b) { return a.process < b.process; }
};

/// Sets the state of those `holders`, which are sorted, that are on this rank.
void look_for(std::span<Holder> holders, const ObjectStore& objects, Engine& engine) {
    if (holders.empty()) return;
    const auto found = [&](const ProcessId& process, std::int64_t state) {
        const auto [first, last] = std::equal_range(holders.begin(), holders.end(), Holder{process, 0, 0});
        for (Holder& holder : std::span(first, last)) holder.state = state;
    };
    engine.for_each_pending([&](const Event& event) {
        if (event.is_process()) found(ProcessRunner::id_in(event.payload()), Holder::alive);
    });
    for_each_site(objects, [&](const Site& site) {
        site.for_each_waiter([&](const ProcessId& process, bool has_timeout, bool is_in_line) {
            found(process,
                  has_timeout || !is_in_line || site.facility() == nullptr ? Holder::alive : site.id);
        });
    });
}

std::vector<Holder> holders_in(ByteView bytes) {
    std::vector<Holder> holders;
    for (ByteReader in(bytes); !in.empty();) holders.push_back(in.get<Holder>());
    return holders;
}

/// Collective: the holders that have ended, or that wait at a facility. Most are found alive where they hold,
/// so that few are sent to all ranks.
std::vector<Holder> find_idle_holders(comm::Transport& transport, const ObjectStore& objects,
                                      Engine& engine) {
    constexpr std::size_t most_in_all = 1'000'000;
    const auto is_alive = [](const Holder& holder) { return holder.state == Holder::alive; };
    const auto as_bytes = [](const std::vector<Holder>& list) {
        return Bytes(std::as_bytes(std::span(list)));
    };
    std::vector<Holder> holders;
    for_each_site(objects, [&](const Site& site) {
        if (site.facility() == nullptr) return;
        for (const ProcessId& process : ProcessRunner::holders_of(*site.facility()))
            holders.push_back({process, site.id, site.facility()->servers()});
    });
    std::sort(holders.begin(), holders.end());
    look_for(holders, objects, engine);
    std::erase_if(holders, is_alive);
    holders.resize(std::min(holders.size(), most_in_all / static_cast<std::size_t>(transport.size())));

    holders = holders_in(comm::broadcast(transport, comm::concatenate(transport, as_bytes(holders))));
    if (holders.empty()) return holders;
    std::stable_sort(holders.begin(), holders.end());
    look_for(holders, objects, engine);
    const auto fold = [&](Bytes& into, ByteView other) {
        ByteReader in(other);
        for (Holder& holder : holders) holder.state = std::max(holder.state, in.get<Holder>().state);
        into = as_bytes(holders);
    };
    holders = holders_in(comm::broadcast(transport, comm::reduce(transport, as_bytes(holders), fold)));
    std::erase_if(holders, is_alive);
    return holders;
}

/// The facilities whose servers are all held by processes that have ended, or that wait at such a facility.
std::set<std::int64_t> find_blocked(const std::vector<Holder>& holders) {
    std::map<ObjectId, std::uint32_t> held;
    std::multimap<std::int64_t, ObjectId> held_by_waiters_at;
    std::set<std::int64_t> blocked;
    for (const Holder& holder : holders) {
        if (++held[holder.facility] == holder.servers) blocked.insert(holder.facility);
        if (holder.state != Holder::gone) held_by_waiters_at.emplace(holder.state, holder.facility);
    }
    std::vector<std::int64_t> moving;
    for (const auto& [at, facility] : held_by_waiters_at) {
        if (!blocked.contains(at)) moving.push_back(at);
    }
    while (!moving.empty()) {
        const auto entry = held_by_waiters_at.find(moving.back());
        if (entry == held_by_waiters_at.end()) {
            moving.pop_back();
        } else if (const ObjectId freed = held_by_waiters_at.extract(entry).mapped();
                   blocked.erase(freed) > 0) {
            moving.push_back(freed);
        }
    }
    return blocked;
}

/// The length of a line that is well above its mean, and beyond what chance would give one that keeps up.
std::size_t growing_length(const Site& site, Time now) {
    const auto grows = [](std::size_t length, double mean, std::uint64_t served) {
        const auto count = static_cast<double>(length);
        return count >= 100 && count > 1.5 * mean && count > 5 * std::sqrt(served) ? length : 0;
    };
    if (const Facility* facility = site.facility())
        return grows(facility->waiting(), facility->mean_number(now) - facility->held(),
                     facility->waits().count());
    if (site.type.resource_kind != ResourceKind::store) return 0;
    const auto& store = static_cast<Store&>(site.type.as_resource(site.object));
    return grows(store.size(), store.level().mean(now), store.waits().count());
}

}  // namespace

Notes wait_notes(comm::Transport& transport, const ObjectStore& objects, const ObjectNames& names,
                 Engine& engine, bool has_events, Time now) {
    const std::vector<Holder> holders = find_idle_holders(transport, objects, engine);
    const std::set<std::int64_t> blocked = find_blocked(holders);
    std::map<ObjectId, std::uint64_t> leaks;
    for (const Holder& holder : holders) leaks[holder.facility] += holder.state == Holder::gone ? 1 : 0;
    Census leaked;
    for (const auto& [facility, count] : leaks) leaked.add(facility, count);

    std::array<Census, 2> own;
    for_each_site(objects, [&](const Site& site) {
        if (has_events && !blocked.contains(site.id)) return own[1].add(site.id, growing_length(site, now));
        std::uint64_t count = 0;
        site.for_each_waiter([&](const ProcessId&, bool has_timeout, bool is_in_line) {
            count += has_timeout || (has_events && !is_in_line) ? 0 : 1;
        });
        own[0].add(site.id, count);
    });
    const auto [stuck, growing] = comm::all_reduce(transport, own, [](auto& into, const auto& other) {
        into[0].merge(other[0]);
        into[1].merge(other[1]);
    });

    Notes notes;
    const auto processes = [](std::uint64_t count) {
        return fmt::format("{} process{}", count, count == 1 ? "" : "es");
    };
    if (leaked.total() > 0) {
        notes.push_back({"server-not-released", fmt::format("{} ended holding a server, with no release: {}.",
                                                            processes(leaked.total()), leaked.where(names))});
    }
    if (stuck.total() > 0) {
        const bool is_deadlock =
            leaked.total() == 0 && std::any_of(holders.begin(), holders.end(), [&](const Holder& holder) {
                return blocked.contains(holder.state) && blocked.contains(holder.facility);
            });
        notes.push_back(
            {is_deadlock ? "deadlock" : "waits-for-ever",
             fmt::format("{} will wait for ever{}: {}. Mean waits leave them out.", processes(stuck.total()),
                         is_deadlock ? ", in a deadlock" : "", stuck.where(names))});
    }
    if (growing.total() > 0) {
        notes.push_back({queue_grows_code,
                         fmt::format("A queue seems to grow without bound, so its means depend on --end: {}.",
                                     growing.where(names))});
    }
    return notes;
}

std::string describe_longest_line(const ObjectStore& objects, const ObjectNames& names) {
    Census lines;
    for_each_site(objects, [&](const Site& site) {
        if (site.lines != nullptr)
            lines.add(site.id, site.lines->size(QueueSet::waiters) + site.lines->size(QueueSet::entries));
    });
    return "most of it is for what waits in a queue that seems to grow without bound: " + lines.where(names);
}

}  // namespace lazywarp::detail
