#include "core/stm/version_exchange.hpp"

#include <algorithm>

namespace lazywarp::detail {

using RecordType = VersionExchange::Head::Type;

void VersionExchange::request(Replica& replica, const EventId& waiting) {
    if (replica.is_loaded || replica.is_requested) return;
    replica.is_requested = true;
    send_(home_of(replica.id), waiting, bytes_of(Head{waiting, replica.id, RecordType::subscribe}));
}

void VersionExchange::subscribe(Replica& replica, const EventId& waiting, int source) {
    std::vector<int>& subscribers = replica.subscribers;
    if (std::find(subscribers.begin(), subscribers.end(), source) == subscribers.end()) {
        subscribers.push_back(source);
    }
    Bytes record(bytes_of(Head{waiting, replica.id, RecordType::list}));
    for (const Version& version : replica.versions()) version.encode(record);
    send_(source, waiting, record);
}

void VersionExchange::load_list(Replica& replica, ByteReader& in) {
    while (!in.empty()) memory_.insert(replica, Version::decode(in));
    replica.is_loaded = true;
    changes_.push_back({&replica, no_event});
}

/// Sends a change on its next hop: from the home to its subscribers, and from any other rank to the home.
void VersionExchange::pass_on(const Replica& replica, const Head& head, const Version* version, int source) {
    // The version is serialised only if some rank needs it, and then only once.
    Bytes record;
    const auto send_to = [&](int rank) {
        if (rank == source) return;
        if (record.empty()) {
            put(record, head);
            if (version != nullptr) version->encode(record);
        }
        send_(rank, head.event, record);
    };
    if (memory_.is_home(replica.id)) {
        for (const int rank : replica.subscribers) send_to(rank);
    } else {
        send_to(home_of(replica.id));
    }
}

void VersionExchange::add(Replica& replica, Version version, int source) {
    pass_on(replica, {version.writer, replica.id, RecordType::version}, &version, source);
    changes_.push_back({&replica, version.writer});
    memory_.insert(replica, std::move(version));
}

void VersionExchange::remove(Replica& replica, const EventId& writer, int source) {
    pass_on(replica, {writer, replica.id, RecordType::cancel}, nullptr, source);
    changes_.push_back({&replica, writer});
    memory_.erase(replica, writer);
}

void VersionExchange::receive(int source, ByteView record) {
    ByteReader in(record);
    const auto head = in.get<Head>();
    if (head.type == RecordType::subscribe) {
        subscribe(memory_.replica(head.id), head.event, source);
        return;
    }
    Replica* replica = memory_.find(head.id);
    if (head.type == RecordType::list) {
        load_list(*replica, in);
        return;
    }
    // If this rank has no list, the object has been unmade for good, and the record is about a stale write.
    if (replica == nullptr || !replica->is_loaded) return;
    if (head.type == RecordType::version) {
        add(*replica, Version::decode(in), source);
    } else {
        remove(*replica, head.event, source);
    }
}

}  // namespace lazywarp::detail
