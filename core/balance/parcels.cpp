#include "core/balance/parcels.hpp"

#include "comm/collectives.hpp"
#include "comm/invariant.hpp"

namespace lazywarp::detail {
namespace {

/// Collective: the sum, over all ranks, of what they have counted for this one.
std::uint32_t own_total(comm::Transport& transport, const std::vector<std::uint32_t>& counts) {
    const auto count_at = [](ByteView bytes, std::size_t rank) {
        return ByteReader(bytes.subspan(rank * sizeof(std::uint32_t))).get<std::uint32_t>();
    };
    Bytes totals =
        comm::reduce(transport, Bytes(std::as_bytes(std::span(counts))), [&](Bytes& into, ByteView other) {
            Bytes sums;
            for (std::size_t rank = 0; rank < counts.size(); ++rank)
                put(sums, count_at(into, rank) + count_at(other, rank));
            into = std::move(sums);
        });
    totals = comm::broadcast(transport, std::move(totals));
    return count_at(totals, static_cast<std::size_t>(transport.rank()));
}

}  // namespace

void Parcels::exchange(comm::Transport& transport) {
    std::vector<std::uint32_t> counts(static_cast<std::size_t>(transport.size()));
    for (const auto& [address, blocks] : outgoing_)
        counts[address.first] += static_cast<std::uint32_t>(blocks.size());
    const std::size_t expected = own_total(transport, counts);

    const auto receive = [&] {
        const auto message = transport.poll();
        LW_INVARIANT(!message || message->tag == comm::Tag::parcels, "only parcels travel during a move");
        if (message) arrived_.emplace_back(message->bytes);
        return message.has_value();
    };
    for (auto& [address, blocks] : outgoing_) {
        const auto rank = static_cast<int>(address.first);
        for (Bytes& block : blocks) {
            if (rank == transport.rank()) {
                arrived_.push_back(std::move(block));
            } else {
                transport.post(rank, comm::Tag::parcels, std::exchange(block, {}));
                receive();
            }
        }
    }
    outgoing_.clear();
    last_ = nullptr;
    for (double heard = transport.seconds(); arrived_.size() < expected;) {
        if (receive()) {
            heard = transport.seconds();
        } else {
            transport.idle(transport.seconds() - heard);
        }
    }
    // Which also sends on what the others still wait for.
    comm::barrier(transport);
}

}  // namespace lazywarp::detail
