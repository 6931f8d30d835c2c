#include "comm/mpi_transport.hpp"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <thread>

#include "comm/host.hpp"
#include "comm/host_rings.hpp"
#include "comm/mpi_channel.hpp"
#include "comm/mpi_handles.hpp"
#include "comm/mpi_window.hpp"
#include "comm/pieces.hpp"

namespace lazywarp::comm {
namespace {

/// MPI counts bytes in an int, so `send` cuts its bytes into parts of this size. A shorter part, which may be
/// empty, ends the message.
constexpr std::size_t ordered_part_bytes = std::size_t{1} << 30;
/// A larger part is sent only once its receiver is ready, so that a long stream cannot pile up there. A few
/// words need not wait for the receiver to get a core.
constexpr std::size_t most_unawaited_bytes = 1024;
constexpr int ordered_tag = 0;

// A rank that waits first spins, then yields its core, and then sleeps. Each stage answers later than the one
// before, and takes less from the ranks that have work.
constexpr double spin_until_seconds = 5e-6;
constexpr double yield_until_seconds = 5e-3;
/// A sleep lasts for the time already waited divided by this, so it lengthens the wait by little.
constexpr double wait_per_sleep = 100;
constexpr double longest_sleep_seconds = 1e-3;
// A yield to a program that never yields costs a whole time slice, while a sleeper gets its core back as soon
// as it wakes. So after a yield that took so long, short sleeps stand in for yields for a while.
constexpr double time_slice_seconds = 1.5e-3;
constexpr double avoid_yields_for_seconds = 16 * time_slice_seconds;
constexpr double short_sleep_seconds = 10e-6;

/// The transport of real runs. Posted messages go through `HostRings` where there is a ring, and else through
/// the `MpiChannel`. `send`, `receive` and all collective calls use a communicator of their own.
class MpiTransport final : public Transport {
public:
    MpiTransport(MPI_Comm parent, Affinity affinity)
        : affinity_(affinity),
          channel_(parent),
          all_(Communicator::copy_of(parent)),
          host_(Communicator::host_of(all_)),
          host_ranks_(host_.gather(all_.rank())) {
        check_mpi(MPI_Allreduce(own_cores_.data(), host_cores_.data(), static_cast<int>(own_cores_.size()),
                                MPI_UINT64_T, MPI_BOR, host_.get()));
        is_oversubscribed_ = oversubscribed();
        open_rings();
    }

    int rank() const override { return all_.rank(); }
    int size() const override { return all_.size(); }
    const std::vector<int>& host_ranks() const override { return host_ranks_; }
    int host_cores() const override { return count_cores(host_cores_); }
    HostUse host_use() override { return {resident_bytes(), seconds_without_core()}; }
    void roam(bool may) override {
        if (affinity_ == Affinity::kept || may == roams_) return;
        roams_ = may;
        use_cores(may ? host_cores_ : own_cores_);
    }

    void post(int to, Tag tag, ByteView bytes) override {
        ++posted_less_received_;
        const bool by_ring = rings_ && rings_->reach(to);
        const std::size_t most_bytes = by_ring ? rings_->most_piece_bytes() : MpiChannel::most_piece_bytes;
        do {
            const ByteView piece = bytes.first(std::min(bytes.size(), most_bytes));
            bytes = bytes.subspan(piece.size());
            const int piece_tag = bytes.empty() ? static_cast<int>(tag) : Piece::more_to_come;
            if (by_ring) {
                rings_->post(to, piece_tag, piece);
            } else {
                channel_.post(to, piece_tag, piece);
            }
        } while (!bytes.empty());
    }

    std::optional<Message> poll() override {
        channel_.reap_sends();
        if (rings_) {
            rings_->push();
            if (const auto message = next_message(*rings_)) return message;
        }
        if (!may_receive_by_mpi()) return std::nullopt;
        return next_message(channel_);
    }

    void drain() override {
        do {
            discard_arrivals();
        } while (count_messages_under_way() != 0);
        wait_until([&] {
            channel_.reap_sends();
            return !channel_.is_sending();
        });
    }

    void send(int to, ByteView bytes) override {
        ByteView part;
        do {
            part = bytes.first(std::min(bytes.size(), ordered_part_bytes));
            bytes = bytes.subspan(part.size());
            const auto start_send = part.size() > most_unawaited_bytes ? MPI_Issend : MPI_Isend;
            MPI_Request request = MPI_REQUEST_NULL;
            check_mpi(start_send(part.data(), static_cast<int>(part.size()), MPI_BYTE, to, ordered_tag,
                                 all_.get(), &request));
            wait_for(request);
        } while (part.size() == ordered_part_bytes);
    }

    Bytes receive(int from) override {
        Bytes bytes;
        std::size_t part_bytes = 0;
        do {
            part_bytes = wait_for_part(from);
            MPI_Request request = MPI_REQUEST_NULL;
            check_mpi(MPI_Irecv(bytes.extend(part_bytes), static_cast<int>(part_bytes), MPI_BYTE, from,
                                ordered_tag, all_.get(), &request));
            wait_for(request);
        } while (part_bytes == ordered_part_bytes);
        return bytes;
    }

    std::unique_ptr<Window> open_host_window(std::size_t words) override {
        return host_.size() > 1 ? open_shared_window(host_, host_ranks_, words) : nullptr;
    }
    std::unique_ptr<Window> open_global_window(std::size_t words, bool only_if_fast) override {
        return open_network_window(all_, host_ranks_, words, only_if_fast);
    }

    std::unique_ptr<Transport> split(int first, int /*count*/) override {
        return std::make_unique<MpiTransport>(Communicator::part_of(all_, first).get(), affinity_);
    }

    double seconds() override {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - opened_).count();
    }

    // Ranks that share cores take turns at their events. Each needs the core back soon, which a yield to
    // another gives, so they keep yielding even after a slow yield.
    void idle(double waited_seconds) override {
        give_way(waited_seconds, has_own_core() ? AfterSlowYield::sleep : AfterSlowYield::yield);
    }

    void doze(double seconds) override {
        std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    }

    [[noreturn]] void abort(const std::string& reason) override {
        std::fprintf(stderr, "error on rank %d: %s\n", rank(), reason.c_str());
        MPI_Abort(all_.get(), 1);
        std::abort();
    }

private:
    enum class AfterSlowYield : std::uint8_t { yield, sleep };

    void open_rings() {
        const std::size_t words = HostRings::words_for(host_ranks_.size());
        if (words == 0) return;
        std::unique_ptr<Window> window = open_host_window(words);
        if (window) rings_.emplace(std::move(window), rank());
    }

    bool may_receive_by_mpi() const {
        return !rings_ || host_.size() < size() || !rings_->has_ring_for_every_sender();
    }

    /// Takes pieces from the rings or the channel until a message is whole, or no piece is left.
    template <class Carrier>
    std::optional<Message> next_message(Carrier& carrier) {
        while (const std::optional<Piece> piece = carrier.poll()) {
            const std::optional<Message> message = joiner_.add(*piece);
            if (message) {
                --posted_less_received_;
                return message;
            }
        }
        return std::nullopt;
    }

    void discard_arrivals() {
        std::optional<Message> message = poll();
        while (message) message = poll();
    }

    /// Collective.
    std::int64_t count_messages_under_way() {
        std::int64_t total = posted_less_received_;
        MPI_Request request = MPI_REQUEST_NULL;
        check_mpi(MPI_Iallreduce(MPI_IN_PLACE, &total, 1, MPI_INT64_T, MPI_SUM, all_.get(), &request));
        wait_for(request);
        return total;
    }

    /// Waits until that rank has sent a part, and returns its size.
    std::size_t wait_for_part(int from) {
        MPI_Status status;
        wait_until([&] {
            int found = 0;
            check_mpi(MPI_Iprobe(from, ordered_tag, all_.get(), &found, &status));
            return found != 0;
        });
        return received_bytes(status);
    }

    void wait_for(MPI_Request& request) {
        wait_until([&] { return has_finished(request); });
    }

    // MPI's own waits spin, which starves the awaited rank on a crowded host. That rank may also be waiting
    // for a piece in this one's backlog.
    template <class Condition>
    void wait_until(Condition condition) {
        double last_progress = seconds();
        while (!condition()) {
            const bool has_pushed = rings_ && rings_->push();
            if (has_pushed) last_progress = seconds();
            give_way(seconds() - last_progress, AfterSlowYield::sleep);
        }
    }

    /// A rank roams while others on its host sleep, and so can use their cores.
    bool has_own_core() const { return !is_oversubscribed_ || roams_; }

    void give_way(double waited_seconds, AfterSlowYield after_slow_yield) {
        if (waited_seconds > yield_until_seconds) {
            doze(std::min(waited_seconds / wait_per_sleep, longest_sleep_seconds));
            return;
        }
        if (waited_seconds <= spin_until_seconds && has_own_core()) return;
        const double before = seconds();
        if (after_slow_yield == AfterSlowYield::sleep && before < avoids_yields_until_) {
            doze(short_sleep_seconds);
            return;
        }
        std::this_thread::yield();
        const double after = seconds();
        if (after - before > time_slice_seconds) avoids_yields_until_ = after + avoid_yields_for_seconds;
    }

    Affinity affinity_;
    MpiChannel channel_;
    Communicator all_;
    Communicator host_;
    std::vector<int> host_ranks_;
    CoreSet own_cores_ = usable_cores();
    /// The union of `own_cores_` over the ranks of this host.
    CoreSet host_cores_{};
    bool is_oversubscribed_ = false;
    bool roams_ = false;
    /// A reading of `seconds`.
    double avoids_yields_until_ = 0;
    std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();

    std::optional<HostRings> rings_;
    /// One joiner serves the rings and the channel, since each source only ever uses one of the two.
    PieceJoiner joiner_;
    /// Summed over all ranks, this is the number of posted messages that are under way.
    std::int64_t posted_less_received_ = 0;
};

}  // namespace

std::unique_ptr<Transport> open_mpi_transport(MPI_Comm communicator, Affinity affinity) {
    return std::make_unique<MpiTransport>(communicator, affinity);
}

}  // namespace lazywarp::comm
