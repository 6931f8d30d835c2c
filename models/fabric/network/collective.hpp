#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace lazywarp::fabric {

/// A collective operation among ranks 0 to n - 1. In each step every rank sends one message and receives
/// one. A message carries what earlier ones have brought, so a rank begins the next step when it has
/// received. Only in an all-to-all is all data at hand from the start.
struct Collective {
    enum class Kind : std::uint8_t { ring_allreduce, halving_allreduce, allgather, reduce_scatter, alltoall };
    /// In the order of the kinds.
    static constexpr std::array<std::string_view, 5> names{"ring-allreduce", "halving-allreduce", "allgather",
                                                           "reduce-scatter", "alltoall"};

    struct Message {
        std::uint32_t to;
        std::uint64_t bytes;
    };

    Kind kind = Kind::ring_allreduce;
    /// The size that nccl-tests reports: that of the whole array.
    std::uint64_t bytes = 0;
    /// At least 2.
    std::uint32_t ranks = 0;

    std::string_view name() const { return names[static_cast<std::size_t>(kind)]; }
    std::uint32_t steps() const;
    bool waits_to_receive() const { return kind != Kind::alltoall; }
    Message message(std::uint32_t rank, std::uint32_t step) const;
    /// Of the messages of all ranks and steps.
    double total_bytes() const;
    /// The bus bandwidth over the algorithm bandwidth, as in nccl-tests.
    double bus_factor() const;
};

}  // namespace lazywarp::fabric
