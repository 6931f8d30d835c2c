#include "tests/support/simulated_network.hpp"

#include <chrono>
#include <cmath>
#include <numeric>

#include "comm/collectives.hpp"
#include "core/kernel/fault.hpp"
#include "tests/support/network_part.hpp"

namespace lazywarp::test {

class SimulatedNetwork::Endpoint final : public comm::Transport {
public:
    Endpoint(SimulatedNetwork& network, int rank) : network_(network), rank_(rank) {
        const NetworkShape& shape = network.shape_;
        const int first = rank / shape.ranks_per_host * shape.ranks_per_host;
        for (int other = first; other < std::min(first + shape.ranks_per_host, shape.ranks); ++other) {
            host_ranks_.push_back(other);
        }
        call_seconds_ = shape.erratic ? network.random_.lognormal(1e-6, 1e-6) : 1e-6;
        if (rank == shape.slow_rank) call_seconds_ = 100e-6;
        if (shape.counts_real_time) call_seconds_ = 0;
    }

    int rank() const override { return rank_; }
    int size() const override { return network_.shape_.ranks; }
    const std::vector<int>& host_ranks() const override { return host_ranks_; }
    int host_cores() const override { return network_.shape_.cores_per_host; }
    comm::HostUse host_use() override {
        return {static_cast<std::size_t>(clock * network_.shape_.bytes_gained_each_second)};
    }
    void roam(bool /*may*/) override {}

    void post(int to, comm::Tag tag, ByteView bytes) override {
        Packet packet{rank_, tag, Bytes(bytes)};
        count_real_time();
        if (network_.on_post) network_.on_post(packet);
        skip_real_time();
        charge(std::min<std::size_t>(bytes.size(), 4096));
        double& arrival = last_arrival_[{to, tag}];
        arrival = std::max(arrival, clock + network_.delay());
        Endpoint& target = peer(to);
        target.inbox.emplace(arrival, std::move(packet));
        target.queued_bytes_ += bytes.size();
        Traffic& traffic = network_.traffic_;
        ++traffic.messages[static_cast<std::size_t>(tag)];
        traffic.most_bytes_queued = std::max(traffic.most_bytes_queued, target.queued_bytes_);
        if (tag != comm::Tag::parcels) return;
        count_bulk(target, bytes.size());
        traffic.most_parcels = std::max(traffic.most_parcels, ++target.parcels_);
        traffic.most_parcel_bytes = std::max(traffic.most_parcel_bytes, target.parcel_bytes_ += bytes.size());
    }

    std::optional<comm::Message> poll() override { return poll_among(is_split_); }

    /// After a split, the messages about runs are the whole's, and all others the part's.
    std::optional<comm::Message> poll_among(bool runs) {
        spend_call();
        const auto found = std::find_if(inbox.begin(), inbox.end(), [&](const auto& entry) {
            return entry.first > clock || (entry.second.tag == comm::Tag::runs) == runs;
        });
        if (found == inbox.end() || found->first > clock) return std::nullopt;
        Packet& current = current_[runs ? 1 : 0] = std::move(inbox.extract(found).mapped());
        queued_bytes_ -= current.bytes.size();
        return comm::Message{current.source, current.tag, current.bytes};
    }

    std::unique_ptr<comm::Transport> split(int first, int count) override {
        is_split_ = true;
        return std::make_unique<NetworkPart>(
            *this, first, count, [this] { return poll_among(false); },
            [this] {
                std::erase_if(inbox, [](const auto& entry) { return entry.second.tag != comm::Tag::runs; });
            });
    }

    void drain() override {
        comm::barrier(*this);
        inbox.clear();
        queued_bytes_ = 0;
        comm::barrier(*this);
    }

    void send(int to, ByteView bytes) override {
        std::size_t& largest = network_.traffic_.largest_ordered_message;
        largest = std::max(largest, bytes.size());
        count_bulk(peer(to), bytes.size());
        handing_over_.emplace(to, Bytes(bytes));
        peer(to).wake_at(clock + network_.delay());
        while (handing_over_) block();
    }

    Bytes receive(int from) override {
        auto& offer = peer(from).handing_over_;
        while (!offer || offer->first != rank_) block();
        peer(from).wake_at(clock + network_.delay());
        return std::exchange(offer, std::nullopt)->second;
    }

    std::unique_ptr<comm::Window> open_host_window(std::size_t words) override {
        return open_window(network_.shape_.host_windows && host_ranks_.size() > 1, host_ranks_, words, true);
    }

    std::unique_ptr<comm::Window> open_global_window(std::size_t words, bool /*only_if_fast*/) override {
        std::vector<int> all(static_cast<std::size_t>(size()));
        std::iota(all.begin(), all.end(), 0);
        return open_window(network_.shape_.global_window, all, words, false);
    }

    double seconds() override {
        count_real_time();
        return clock;
    }
    void idle(double waited_seconds) override {
        const bool is_new_wait = waited_seconds < waited_so_far_;
        network_.traffic_.idle_seconds += waited_seconds - (is_new_wait ? 0 : waited_so_far_);
        waited_so_far_ = waited_seconds;
        // A rank with a core of its own spins, and sees a message within microseconds.
        spend(std::min(waited_seconds / 2, network_.shape_.counts_real_time ? 10e-6 : 1e-3));
    }
    void doze(double seconds) override { spend(seconds / 8); }

    [[noreturn]] void abort(const std::string& reason) override {
        network_.failure_ = "rank " + std::to_string(rank_) + " aborted: " + reason;
        for (;;) fiber->suspend();
    }

    void spend(double seconds) {
        constexpr double hang_seconds = 600;
        count_real_time();
        clock += seconds;
        if (clock >= network_.shape_.signal_at) network_.signal = true;
        if (clock > hang_seconds) abort("the run hangs");
        if (network_.turns_.empty() || clock <= network_.turns_.top().first + network_.shape_.slack) return;
        network_.turns_.emplace(clock, rank_);
        fiber->suspend();
    }

    /// Stands for the work that made these bytes, since running events takes no time here.
    void charge(std::size_t bytes) { clock += call_seconds_ * static_cast<double>(bytes) / 64; }

    /// Leaves the real time since the last count out of this rank's clock.
    void skip_real_time() {
        if (network_.shape_.counts_real_time) counted_until_ = std::chrono::steady_clock::now();
    }

    double clock = 0;
    std::unique_ptr<Fiber> fiber;
    std::multimap<double, Packet> inbox;

private:
    Endpoint& peer(int rank) { return *network_.endpoints_.at(static_cast<std::size_t>(rank)); }

    void count_real_time() {
        const auto from = counted_until_;
        skip_real_time();
        clock += std::chrono::duration<double>(counted_until_ - from).count();
    }

    void count_bulk(Endpoint& target, std::size_t bytes) {
        std::size_t& most = network_.traffic_.most_bulk_bytes;
        most = std::max({most, bulk_sent_ += bytes, target.bulk_received_ += bytes});
    }

    void spend_call() {
        if (network_.shape_.counts_real_time) return spend(0);
        Random& random = network_.random_;
        spend(random.exponential(network_.shape_.erratic && random.chance(0.002) ? 300e-6 : call_seconds_));
    }
    void block() {
        count_real_time();
        blocked_ = true;
        fiber->suspend();
    }
    void wake_at(double time) {
        if (!std::exchange(blocked_, false)) return;
        clock = std::max(clock, time);
        network_.turns_.emplace(clock, rank_);
    }
    std::unique_ptr<comm::Window> open_window(bool available, const std::vector<int>& members,
                                              std::size_t words, bool is_shared);

    SimulatedNetwork& network_;
    int rank_;
    std::vector<int> host_ranks_;
    double call_seconds_;
    std::chrono::steady_clock::time_point counted_until_;
    double waited_so_far_ = 0;
    std::map<std::pair<int, comm::Tag>, double> last_arrival_;
    std::array<Packet, 2> current_{};
    bool is_split_ = false;
    std::size_t queued_bytes_ = 0;
    std::size_t bulk_sent_ = 0;
    std::size_t bulk_received_ = 0;
    std::size_t parcels_ = 0;
    std::size_t parcel_bytes_ = 0;
    std::optional<std::pair<int, Bytes>> handing_over_;
    bool blocked_ = false;
    int windows_opened_ = 0;
    std::size_t window_bytes_ = 0;
};

/// One rank's access to a window.
class SimulatedNetwork::Port final : public comm::Window {
public:
    Port(SimulatedNetwork& network, Endpoint& owner, int number, std::vector<int> members, bool is_shared)
        : network_(network), owner_(owner), members_(std::move(members)), is_shared_(is_shared) {
        for (const int rank : members_) segments_.push_back(&network.segments_[{number, rank}]);
        own_ = &network.segments_[{number, owner.rank()}];
    }

    const std::vector<int>& members() const override { return members_; }

    void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) override {
        Segment& segment = *segments_.at(member);
        if (&segment == own_) {
            for (const std::uint64_t word : words) own_->words.at(offset++) = word;
            return;
        }
        owner_.charge(words.size_bytes());
        const bool waits_for_flush = !is_shared_ && network_.random_.chance(network_.shape_.kept_puts);
        Put put{owner_.rank(), offset, {words.begin(), words.end()}, {}};
        const double sent = owner_.clock + network_.delay() / 2;
        for (std::size_t i = 0; i < words.size(); ++i) {
            put.arrivals.push_back(waits_for_flush ? HUGE_VAL : sent + network_.random_.exponential(1e-6));
        }
        segment.incoming.push_back(std::move(put));
    }

    void push() override {}

    void complete() override {
        for (Segment* segment : segments_) {
            land(*segment, [&](const Put& put, double) { return put.source == owner_.rank(); });
        }
    }

    void get(std::size_t offset, std::span<std::uint64_t> words) override {
        if (landed_at_ != owner_.clock)
            land(*own_, [&](const Put&, double arrival) { return arrival <= owner_.clock; });
        landed_at_ = owner_.clock;
        for (std::uint64_t& word : words) word = own_->words.at(offset++);
    }

    std::uint64_t* shared(std::size_t member) override {
        return is_shared_ ? segments_.at(member)->words.data() : nullptr;
    }

private:
    template <class Condition>
    static void land(Segment& segment, Condition is_due) {
        constexpr double landed = -1;
        for (Put& put : segment.incoming) {
            for (std::size_t i = 0; i < put.words.size(); ++i) {
                if (put.arrivals[i] == landed || !is_due(put, put.arrivals[i])) continue;
                segment.words.at(put.offset + i) = put.words[i];
                put.arrivals[i] = landed;
            }
        }
        std::erase_if(segment.incoming, [&](const Put& put) {
            return std::all_of(put.arrivals.begin(), put.arrivals.end(),
                               [&](double time) { return time == landed; });
        });
    }

    SimulatedNetwork& network_;
    Endpoint& owner_;
    std::vector<int> members_;
    bool is_shared_;
    std::vector<Segment*> segments_;
    Segment* own_;
    double landed_at_ = -1;
};

std::unique_ptr<comm::Window> SimulatedNetwork::Endpoint::open_window(bool available,
                                                                      const std::vector<int>& members,
                                                                      std::size_t words, bool is_shared) {
    const int number = windows_opened_++;
    if (available) {
        network_.segments_[{number, rank_}].words.resize(words);
        window_bytes_ += words * sizeof(std::uint64_t);
        network_.traffic_.most_window_bytes = std::max(network_.traffic_.most_window_bytes, window_bytes_);
    }
    comm::barrier(*this);
    return available ? std::make_unique<Port>(network_, *this, number, members, is_shared) : nullptr;
}

SimulatedNetwork::SimulatedNetwork(const NetworkShape& shape) : shape_(shape), random_(shape.seed, 0) {
    for (int rank = 0; rank < shape.ranks; ++rank)
        endpoints_.push_back(std::make_unique<Endpoint>(*this, rank));
}

SimulatedNetwork::~SimulatedNetwork() = default;

double SimulatedNetwork::delay() {
    return random_.exponential(shape_.latency * (random_.chance(0.02) ? 20 : 1));
}

void SimulatedNetwork::run(const std::function<void(comm::Transport&)>& body) {
    for (const auto& endpoint : endpoints_) {
        endpoint->fiber = std::make_unique<Fiber>([&, transport = endpoint.get()] {
            if (const auto fault = detail::attempt([&] { body(*transport); })) failure_ = fault->message;
        });
        turns_.emplace(endpoint->clock, endpoint->rank());
    }
    while (!turns_.empty() && failure_.empty()) {
        const auto rank = static_cast<std::size_t>(turns_.top().second);
        turns_.pop();
        endpoints_[rank]->skip_real_time();
        endpoints_[rank]->fiber->resume();
    }
    for (const auto& endpoint : endpoints_) {
        if (!failure_.empty()) break;
        if (!endpoint->fiber->finished())
            failure_ = "rank " + std::to_string(endpoint->rank()) + " waits for ever";
        if (!endpoint->inbox.empty()) failure_ = "a message was never received";
    }
    if (!failure_.empty()) throw std::runtime_error(failure_);
}

void SimulatedNetwork::for_each_in_flight(const std::function<void(const Packet&)>& visit) const {
    for (const auto& endpoint : endpoints_) {
        for (const auto& [arrival, packet] : endpoint->inbox) visit(packet);
    }
}

void SimulatedNetwork::for_each_put_in_flight(
    const std::function<void(std::span<const std::uint64_t>)>& visit) const {
    for (const auto& [name, segment] : segments_) {
        for (const Put& put : segment.incoming) visit(put.words);
    }
}

}  // namespace lazywarp::test
