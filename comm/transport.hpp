#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/bytes.hpp>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "comm/shared_words.hpp"

namespace lazywarp::comm {

using detail::ByteReader;
using detail::Bytes;
using detail::ByteView;

/// Every kind of posted message. The set is fixed, so no tag can outgrow MPI's limit.
enum class Tag : std::uint8_t {
    events,
    /// Events that carry a process to another rank. The aggressive ones come from `hold_then`.
    migrations,
    aggressive_migrations,
    anti_messages,
    /// The records of space-time memory.
    versions,
    null_messages,
    gvt,
    /// Empty messages between the ranks of a `Crew` and those that sleep.
    calls,
    /// Objects that change ranks.
    parcels,
    /// The runs of an experiment, and their results.
    runs
};
inline constexpr int tag_count = 10;
/// The tags up to `versions` travel in the batches of a `Batcher`.
inline constexpr int batched_tag_count = 5;

struct Message {
    int source;
    Tag tag;
    ByteView bytes;
};

/// Memory that ranks write without the receiver's help, as in MPI's one-sided communication. Each member rank
/// exposes the same number of 64-bit words, which are zero at first. A word arrives whole, but words arrive
/// in any order, and perhaps not before `complete`.
class Window {
public:
    virtual ~Window() = default;

    /// The ranks that take part, in rising order. A member is an index into this list.
    virtual const std::vector<int>& members() const = 0;
    /// Starts to write into the words of a member, from its word `offset` on.
    virtual void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) = 0;
    /// Sends earlier puts on their way without waiting for them.
    virtual void push() = 0;
    /// Returns when earlier puts have arrived.
    virtual void complete() = 0;
    /// Copies some of this rank's own words, which others may be writing.
    virtual void get(std::size_t offset, std::span<std::uint64_t> words) = 0;
    /// A member's words if they are in shared memory, and else null. Others write them at any time, so use
    /// the functions of shared_words.hpp.
    virtual std::uint64_t* shared(std::size_t member) = 0;
};

/// How much of its host's memory a rank uses, and how short of cores it has been.
struct HostUse {
    std::size_t resident_bytes = 0;
    /// The total time for which it was ready to run, but had no core.
    double seconds_without_core = 0;
};

/// All that a rank can do to reach the others. MPI is one implementation; the tests have another.
class Transport {
public:
    virtual ~Transport() = default;

    virtual int rank() const = 0;
    virtual int size() const = 0;
    /// The ranks on this host, in rising order.
    virtual const std::vector<int>& host_ranks() const = 0;
    /// The number of cores that the ranks on this host may use between them.
    virtual int host_cores() const = 0;
    bool is_one_host() const { return std::ssize(host_ranks()) == size(); }
    bool oversubscribed() const { return std::ssize(host_ranks()) > host_cores(); }
    virtual HostUse host_use() = 0;
    /// If `may`, lets this rank run on any of the host's cores. Otherwise binds it to the cores that it had.
    virtual void roam(bool may) = 0;

    /// Sends without blocking. Only messages with the same source, destination and tag keep their order.
    virtual void post(int to, Tag tag, ByteView bytes) = 0;
    /// Returns a posted message, if one has arrived. Its bytes last until the next call.
    virtual std::optional<Message> poll() = 0;
    /// Collective: discards the posted messages that are still under way.
    virtual void drain() = 0;

    /// A second channel, apart from posted messages, which keeps the order between any two ranks. `receive`
    /// waits for a message, and `send` may wait for its receiver.
    virtual void send(int to, ByteView bytes) = 0;
    virtual Bytes receive(int from) = 0;

    /// Collective: a shared-memory window among the ranks of each host, or null on a host that has none.
    virtual std::unique_ptr<Window> open_host_window(std::size_t words) = 0;
    /// Collective: a window among all ranks, or null on all of them.
    /// With `only_if_fast`, a window that the network merely emulates with messages counts as none.
    virtual std::unique_ptr<Window> open_global_window(std::size_t words, bool only_if_fast) = 0;

    /// Collective: divides the ranks into ranges, and returns a transport for this rank's range. Each rank
    /// names its own range: the `count` ranks from `first` on.
    virtual std::unique_ptr<Transport> split(int first, int count) = 0;

    /// Reads a steady clock. Only differences between readings on one rank have a meaning.
    virtual double seconds() = 0;
    /// Gives up the core for a moment. The longer the rank has had nothing to do, the longer that moment is.
    virtual void idle(double waited_seconds) = 0;
    /// Sleeps for about this long.
    virtual void doze(double seconds) = 0;
    /// Ends all ranks, for a fault that leaves this one unable to tell them in an orderly way.
    [[noreturn]] virtual void abort(const std::string& reason) = 0;
};

}  // namespace lazywarp::comm
