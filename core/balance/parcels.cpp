#include "core/balance/parcels.hpp"

#include <span>

#include "comm/collectives.hpp"
#include "comm/invariant.hpp"

namespace lazywarp::detail {
namespace {

/// Collective: each rank gives the number of its parcels for every rank, and learns how many it will get.
std::uint32_t count_incoming_parcels(comm::Transport& transport, const std::vector<std::uint32_t>& counts) {
    const auto count_at = [](ByteView bytes, std::size_t rank) {
        return ByteReader(bytes.subspan(rank * sizeof(std::uint32_t))).get<std::uint32_t>();
    };
    const auto add_counts = [&](Bytes& into, ByteView other) {
        Bytes sums;
        for (std::size_t rank = 0; rank < counts.size(); ++rank) {
            put(sums, count_at(into, rank) + count_at(other, rank));
        }
        into = std::move(sums);
    };
    Bytes totals = comm::reduce(transport, Bytes(std::as_bytes(std::span(counts))), add_counts);
    totals = comm::broadcast(transport, std::move(totals));
    return count_at(totals, static_cast<std::size_t>(transport.rank()));
}

}  // namespace

void Parcels::exchange(comm::Transport& transport) {
    std::vector<std::uint32_t> counts(static_cast<std::size_t>(transport.size()));
    for (const auto& [address, parcels] : outgoing_) {
        counts[address.first] += static_cast<std::uint32_t>(parcels.size());
    }
    const std::size_t expected = count_incoming_parcels(transport, counts);

    send_all(transport);
    double last_arrival = transport.seconds();
    while (arrived_.size() < expected) {
        const bool has_received = receive_one(transport);
        if (has_received) {
            last_arrival = transport.seconds();
        } else {
            transport.idle(transport.seconds() - last_arrival);
        }
    }
    // While it waits in the barrier, the transport also sends on what the others still wait for.
    comm::barrier(transport);
}

// It receives as it sends, so that parcels do not pile up in the transport.
void Parcels::send_all(comm::Transport& transport) {
    for (auto& [address, parcels] : outgoing_) {
        const auto rank = static_cast<int>(address.first);
        for (Bytes& parcel : parcels) {
            if (rank == transport.rank()) {
                arrived_.push_back(std::move(parcel));
            } else {
                transport.post(rank, comm::Tag::parcels, parcel);
                parcel = {};
                receive_one(transport);
            }
        }
    }
    outgoing_.clear();
    last_parcels_ = nullptr;
}

/// Returns whether a parcel had arrived.
bool Parcels::receive_one(comm::Transport& transport) {
    const auto message = transport.poll();
    if (!message) return false;
    LW_INVARIANT(message->tag == comm::Tag::parcels, "only parcels travel during a move");
    arrived_.emplace_back(message->bytes);
    return true;
}

}  // namespace lazywarp::detail
