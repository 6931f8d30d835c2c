#include "models/fabric/network/collective.hpp"

#include <bit>

namespace lazywarp::fabric {
namespace {

/// The array is cut into one block for each rank.
std::uint64_t block_bytes(const Collective& collective) {
    return (collective.bytes + collective.ranks - 1) / collective.ranks;
}

/// An all-reduce scatters the sums, and then gathers them.
std::uint32_t phases_of(const Collective& collective) {
    using enum Collective::Kind;
    return collective.kind == ring_allreduce || collective.kind == halving_allreduce ? 2 : 1;
}

std::uint32_t halvings_of(std::uint32_t ranks) {
    return static_cast<std::uint32_t>(std::bit_width(ranks - 1));
}

/// How many blocks a rank still holds after so many halvings, each of which rounds up.
std::uint32_t blocks_after(std::uint32_t ranks, std::uint32_t halvings) {
    return ((ranks - 1) >> halvings) + 1;
}

/// The doubling steps are the halving steps backwards.
Collective::Message halving_message(const Collective& collective, std::uint32_t rank, std::uint32_t step) {
    const std::uint32_t ranks = collective.ranks;
    const bool is_halving = step < halvings_of(ranks);
    const std::uint32_t round = is_halving ? step : collective.steps() - 1 - step;
    const std::uint32_t kept = blocks_after(ranks, round + 1);
    const std::uint64_t bytes = (blocks_after(ranks, round) - kept) * block_bytes(collective);
    // The largest messages go between neighbours.
    if (std::has_single_bit(ranks)) return {rank ^ (1U << round), bytes};
    // Other numbers of ranks cannot pair off. On a circle, a rank holds the blocks of the next ranks, and
    // hands the far half to the first rank of that half.
    const std::uint32_t ahead = is_halving ? kept : ranks - kept;
    return {(rank + ahead) % ranks, bytes};
}

}  // namespace

std::uint32_t Collective::steps() const {
    return phases_of(*this) * (kind == Kind::halving_allreduce ? halvings_of(ranks) : ranks - 1);
}

Collective::Message Collective::message(std::uint32_t rank, std::uint32_t step) const {
    if (kind == Kind::halving_allreduce) return halving_message(*this, rank, step);
    const std::uint32_t ahead = kind == Kind::alltoall ? step + 1 : 1;
    return {(rank + ahead) % ranks, block_bytes(*this)};
}

double Collective::total_bytes() const {
    const double blocks_of_a_rank = phases_of(*this) * (ranks - 1);
    return ranks * blocks_of_a_rank * static_cast<double>(block_bytes(*this));
}

double Collective::bus_factor() const { return phases_of(*this) * (ranks - 1.0) / ranks; }

}  // namespace lazywarp::fabric
