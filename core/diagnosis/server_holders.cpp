#include "core/diagnosis/server_holders.hpp"

#include <algorithm>
#include <map>
#include <span>

#include "comm/collectives.hpp"
#include "core/diagnosis/waiting_place.hpp"

namespace lazywarp::detail {
namespace {

/// The holders of this rank's facilities, sorted by process.
std::vector<ServerHolder> own_server_holders(const ObjectStore& objects) {
    std::vector<ServerHolder> holders;
    for_each_waiting_place(objects, [&](const WaitingPlace& place) {
        const Facility* const facility = place.facility();
        if (facility == nullptr) return;
        for (const ProcessId& process : ProcessRunner::holders_of(*facility)) {
            holders.push_back({process, place.id, facility->servers()});
        }
    });
    std::sort(holders.begin(), holders.end());
    return holders;
}

/// Sets the state of those `holders` whose processes are on this rank. They must be sorted.
void look_for_holders(std::span<ServerHolder> holders, const ObjectStore& objects, Engine& engine) {
    if (holders.empty()) return;
    const auto set_state = [&](const ProcessId& process, std::int64_t state) {
        const auto [first, last] =
            std::equal_range(holders.begin(), holders.end(), ServerHolder{process, 0, 0});
        for (ServerHolder& holder : std::span(first, last)) holder.state = state;
    };
    engine.for_each_pending([&](const Event& event) {
        if (event.is_process()) set_state(ProcessRunner::id_in(event.payload()), ServerHolder::may_go_on);
    });
    for_each_waiting_place(objects, [&](const WaitingPlace& place) {
        place.for_each_waiter([&](const WaitingProcess& waiter) {
            const bool needs_a_server =
                place.facility() != nullptr && waiter.is_in_queue && !waiter.has_timeout;
            set_state(waiter.id, needs_a_server ? place.id : ServerHolder::may_go_on);
        });
    });
}

void drop_holders_that_may_go_on(std::vector<ServerHolder>& holders) {
    std::erase_if(holders,
                  [](const ServerHolder& holder) { return holder.state == ServerHolder::may_go_on; });
}

Bytes encode_holders(const std::vector<ServerHolder>& holders) {
    return Bytes(std::as_bytes(std::span(holders)));
}

std::vector<ServerHolder> decode_holders(ByteView bytes) {
    std::vector<ServerHolder> holders;
    for (ByteReader in(bytes); !in.empty();) holders.push_back(in.get<ServerHolder>());
    return holders;
}

/// Combines what two ranks have found out about the same list of holders.
void merge_holder_states(Bytes& into, ByteView other) {
    std::vector<ServerHolder> holders = decode_holders(into);
    const std::vector<ServerHolder> others = decode_holders(other);
    for (std::size_t index = 0; index < holders.size(); ++index) {
        holders[index].state = std::max(holders[index].state, others[index].state);
    }
    into = encode_holders(holders);
}

}  // namespace

std::vector<ServerHolder> find_idle_holders(comm::Transport& transport, const ObjectStore& objects,
                                            Engine& engine) {
    // Every rank gets the whole list, so this bounds its memory. Further holders go unreported.
    constexpr std::size_t most_in_all = 1'000'000;

    // Most holders are found on the rank of their facility, and need not be sent anywhere.
    std::vector<ServerHolder> own = own_server_holders(objects);
    look_for_holders(own, objects, engine);
    drop_holders_that_may_go_on(own);
    own.resize(std::min(own.size(), most_in_all / static_cast<std::size_t>(transport.size())));

    // All ranks look for the rest.
    Bytes bytes = comm::concatenate(transport, encode_holders(own));
    bytes = comm::broadcast(transport, std::move(bytes));
    std::vector<ServerHolder> holders = decode_holders(bytes);
    if (holders.empty()) return holders;
    std::stable_sort(holders.begin(), holders.end());
    look_for_holders(holders, objects, engine);

    bytes = comm::reduce(transport, encode_holders(holders), merge_holder_states);
    bytes = comm::broadcast(transport, std::move(bytes));
    holders = decode_holders(bytes);
    drop_holders_that_may_go_on(holders);
    return holders;
}

// It starts from the facilities whose holders are all idle. A holder that waits at any other facility will
// get a server in time, and may then release its own. So its facility is not blocked either, and so on.
std::set<std::int64_t> find_blocked_facilities(const std::vector<ServerHolder>& idle_holders) {
    std::map<ObjectId, std::uint32_t> idle_servers;
    std::set<std::int64_t> blocked;
    // For each facility, those whose holders wait at it.
    std::map<std::int64_t, std::vector<ObjectId>> dependants;
    for (const ServerHolder& holder : idle_holders) {
        ++idle_servers[holder.facility];
        if (idle_servers[holder.facility] == holder.servers) blocked.insert(holder.facility);
        if (holder.state != ServerHolder::has_ended) dependants[holder.state].push_back(holder.facility);
    }

    std::vector<std::int64_t> unblocked;
    for (const auto& [facility, its_dependants] : dependants) {
        if (!blocked.contains(facility)) unblocked.push_back(facility);
    }
    while (!unblocked.empty()) {
        const std::int64_t facility = unblocked.back();
        unblocked.pop_back();
        for (const ObjectId dependant : dependants[facility]) {
            if (!blocked.contains(dependant)) continue;
            blocked.erase(dependant);
            unblocked.push_back(dependant);
        }
    }
    return blocked;
}

}  // namespace lazywarp::detail
