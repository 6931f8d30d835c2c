#pragma once

#include <algorithm>
#include <lazywarp/input_file.hpp>
#include <string>
#include <vector>

namespace lazywarp::fabric {

/// As the source or the tag of a GOAL operation, it matches every other.
inline constexpr std::uint64_t wildcard = ~std::uint64_t{0};

inline bool agree(std::uint64_t a, std::uint64_t b) { return a == b || a == wildcard || b == wildcard; }

/// A send, a receive or a calculation of a GOAL schedule.
struct Operation {
    enum class Kind : std::uint8_t { send, receive, calc };

    Kind kind = Kind::calc;
    std::uint32_t cpu = 0;
    /// The bytes of a message, or the nanoseconds of a calculation.
    std::uint64_t amount = 0;
    /// The rank at the other end.
    std::uint64_t peer = 0;
    std::uint64_t tag = 0;
    /// Of a send, among the channels of its peer.
    std::uint32_t channel = 0;
    /// How many dependencies hold it back.
    std::uint32_t prerequisites = 0;
    std::size_t line = 0;
    /// It may be empty.
    std::string label;
    /// The operations that `irequire` it, and those that `require` it.
    std::vector<std::uint32_t> after_start;
    std::vector<std::uint32_t> after_end;

    /// A flow cannot be empty, so an empty message takes one byte.
    std::uint64_t flow_bytes() const { return std::max<std::uint64_t>(amount, 1); }
};

/// The messages that one rank sends to another with one tag.
///
/// They take consecutive serials, in the order in which they are sent. So a flow's serial tells its receiver
/// both the tag and the order, for neither of which a packet has room.
struct Channel {
    std::uint32_t source = 0;
    std::uint64_t tag = 0;
    std::uint32_t messages = 0;
    std::uint32_t first_serial = 0;
    /// The messages of all channels to a rank are numbered through. This is the number of its first.
    std::uint64_t first_number = 0;

    std::uint64_t end_number() const { return first_number + messages; }
};

/// One rank's part of a schedule.
struct Program {
    std::vector<Operation> operations;
    /// Those that lead to this rank, by source and then by serial.
    std::vector<Channel> channels;

    std::uint64_t incoming_messages() const { return channels.empty() ? 0 : channels.back().end_number(); }
};

/// By rank.
using Schedule = std::vector<Program>;

/// From the GOAL format of LogGOPSim. It may have as many ranks as there are `hosts`.
Schedule read_schedule(const InputFile& file, std::size_t hosts);

}  // namespace lazywarp::fabric
