#pragma once

#include <cstdint>
#include <lazywarp/detail/bytes.hpp>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace lazywarp::comm {

using detail::ByteReader;
using detail::Bytes;
using detail::ByteView;

/// Every kind of posted message. The set is fixed, so no tag can outgrow MPI's limit.
enum class Tag : std::uint8_t {
    events,
    migrations,
    aggressive_migrations,
    anti_messages,
    versions,
    null_messages,
    gvt,
    /// Between ranks that work and ranks that sleep.
    calls,
    /// Objects that change ranks.
    parcels,
    /// The runs of an experiment, and their results.
    runs
};
inline constexpr int tag_count = 10;
/// The first so many travel in batches.
inline constexpr int batched_tag_count = 5;

struct Message {
    int source;
    Tag tag;
    ByteView bytes;
};

/// Words, zero at first, that each member rank exposes for the others to write one-sidedly.
/// A word arrives whole, but words arrive in any order, and perhaps not before `complete`.
class Window {
public:
    virtual ~Window() = default;

    /// The ranks that take part, in rising order. A member is an index into this list.
    virtual const std::vector<int>& members() const = 0;
    virtual void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) = 0;
    /// Sends earlier puts on their way without waiting for them.
    virtual void push() = 0;
    /// Returns when earlier puts have arrived.
    virtual void complete() = 0;
    /// Copies some of this rank's own words, which others may be writing.
    virtual void get(std::size_t offset, std::span<std::uint64_t> words) = 0;
    /// A member's words if they are in shared memory, else null. Others write them at any time: use
    /// `load_word`.
    virtual std::uint64_t* shared(std::size_t member) = 0;
};

inline std::uint64_t load_word(const std::uint64_t* word) { return __atomic_load_n(word, __ATOMIC_RELAXED); }

/// What a rank has of its host.
struct HostUse {
    std::size_t resident_bytes = 0;
    /// For how long so far it could have run, but had no core.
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
    /// The cores that those may use between them.
    virtual int host_cores() const = 0;
    bool is_one_host() const { return std::ssize(host_ranks()) == size(); }
    bool oversubscribed() const { return std::ssize(host_ranks()) > host_cores(); }
    virtual HostUse host_use() = 0;
    /// Lets this rank run on any of those cores, or again on its own alone.
    virtual void roam(bool may) = 0;

    /// Sends without blocking. Only messages with the same source, destination and tag keep their order.
    virtual void post(int to, Tag tag, ByteView bytes) = 0;
    /// A posted message that has arrived. Its bytes last until the next call.
    virtual std::optional<Message> poll() = 0;
    /// Collective: discards the posted messages that are still under way.
    virtual void drain() = 0;

    /// A second, ordered channel, on which a receiver waits, and a sender may.
    virtual void send(int to, ByteView bytes) = 0;
    virtual Bytes receive(int from) = 0;

    /// Collective: a shared-memory window among the ranks of each host, or null on a host that has none.
    virtual std::unique_ptr<Window> open_host_window(std::size_t words) = 0;
    /// Collective: a window among all ranks, or null on all of them.
    /// With `only_if_fast`, a window that the network merely emulates with messages counts as none.
    virtual std::unique_ptr<Window> open_global_window(std::size_t words, bool only_if_fast) = 0;

    /// Collective: a transport of their own for the ranks from `first` on, `count` of them, which all name
    /// the same.
    virtual std::unique_ptr<Transport> split(int first, int count) = 0;

    /// A steady clock.
    virtual double seconds() = 0;
    /// Gives up the core, for longer the longer this rank has had nothing to do.
    virtual void idle(double waited_seconds) = 0;
    /// Gives it up for about this long.
    virtual void doze(double seconds) = 0;
    /// Ends all ranks, for a fault that leaves this one unable to tell them in an orderly way.
    [[noreturn]] virtual void abort(const std::string& reason) = 0;
};

}  // namespace lazywarp::comm
