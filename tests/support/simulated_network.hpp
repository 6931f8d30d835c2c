#pragma once

#include <atomic>
#include <cmath>
#include <functional>
#include <lazywarp/random.hpp>
#include <map>
#include <queue>

#include "comm/transport.hpp"
#include "tests/support/fiber.hpp"

namespace lazywarp::test {

using comm::Bytes;
using comm::ByteView;

struct NetworkShape {
    int ranks = 1;
    std::uint64_t seed = 1;
    int ranks_per_host = 1024;
    bool host_windows = true;
    bool global_window = true;
    /// The share of the writes to that window that wait for a flush.
    double kept_puts = 0.1;
    /// The mean delay of a message, in seconds. A call into the transport takes about a microsecond.
    double latency = 10e-6;
    /// This rank, if any, is a hundred times slower than the others.
    int slow_rank = -1;
    /// Whether ranks differ in speed, and now and then lose their cores.
    bool erratic = true;
    /// When the stop signal comes, in seconds.
    double signal_at = HUGE_VAL;
    /// What the ranks are told of their hosts; they never take turns.
    int cores_per_host = 1024;
    double bytes_gained_each_second = 0;
    /// How far a rank may get ahead of the others before it is their turn. Fewer turns make many ranks
    /// quicker.
    double slack = 0;
    /// Whether a rank's clock counts the real time for which it runs, in place of a cost for each call. The
    /// schedule then depends on the machine, so this is for benchmarks.
    bool counts_real_time = false;
};

/// Ranks as fibers of one thread, under a seeded schedule that delays and reorders whatever MPI may: messages
/// of different sources or tags, and single words of a window, some of which wait for a flush.
class SimulatedNetwork {
public:
    struct Packet {
        int source;
        comm::Tag tag;
        Bytes bytes;
    };
    struct Traffic {
        std::array<std::uint64_t, comm::tag_count> messages{};
        std::size_t most_bytes_queued = 0;  // for one rank
        std::size_t most_window_bytes = 0;  // of one rank
        /// The most that one rank has received, in all moves together.
        std::size_t most_parcels = 0;
        std::size_t most_parcel_bytes = 0;
        std::size_t largest_ordered_message = 0;
        /// The most that one rank has sent, or received, as parcels and ordered messages.
        std::size_t most_bulk_bytes = 0;
        /// For how long the ranks together have had nothing to run.
        double idle_seconds = 0;
    };

    explicit SimulatedNetwork(const NetworkShape& shape);
    ~SimulatedNetwork();

    /// Runs `body` on every rank. Throws if one of them throws, aborts or hangs, or a message is left over.
    void run(const std::function<void(comm::Transport&)>& body);

    /// Called for each message before it leaves.
    std::function<void(const Packet&)> on_post;
    void for_each_in_flight(const std::function<void(const Packet&)>& visit) const;
    /// Visits the words of each put that has not wholly arrived.
    void for_each_put_in_flight(const std::function<void(std::span<const std::uint64_t>)>& visit) const;
    const Traffic& traffic() const { return traffic_; }
    /// Set once any rank's clock has reached `signal_at`.
    std::atomic<bool> signal = false;

private:
    class Endpoint;
    class Port;

    struct Put {
        int source;
        std::size_t offset;
        std::vector<std::uint64_t> words;
        std::vector<double> arrivals;
    };
    /// One rank's part of a window.
    struct Segment {
        std::vector<std::uint64_t> words;
        std::vector<Put> incoming;
    };
    using Turn = std::pair<double, int>;

    double delay();

    NetworkShape shape_;
    Random random_;
    std::vector<std::unique_ptr<Endpoint>> endpoints_;
    std::priority_queue<Turn, std::vector<Turn>, std::greater<>> turns_;
    std::map<std::pair<int, int>, Segment> segments_;  // by the window's number and the rank
    Traffic traffic_;
    std::string failure_;
};

}  // namespace lazywarp::test
