#include "comm/mpi_transport.hpp"

#include <chrono>
#include <cstdio>
#include <deque>
#include <map>
#include <thread>

#include "comm/host.hpp"
#include "comm/host_rings.hpp"
#include "comm/mpi_handles.hpp"
#include "comm/mpi_window.hpp"

namespace lazywarp::comm {
namespace {

/// A message travels in pieces that fit the standing receive, and TCP's eager limit.
constexpr std::size_t piece_bytes = 60'000;
/// The MPI tag of every piece but the last, which has the message's own.
constexpr int more_to_come = tag_count;

class MpiTransport final : public Transport {
public:
    MpiTransport(MPI_Comm parent, Affinity affinity)
        : affinity_(affinity),
          posted_(Communicator::copy_of(parent)),
          ordered_(Communicator::copy_of(parent)),
          host_(Communicator::host_of(ordered_)),
          host_ranks_(host_.gather(ordered_.rank())) {
        check_mpi(MPI_Allreduce(own_cores_.data(), host_cores_.data(), static_cast<int>(own_cores_.size()),
                                MPI_UINT64_T, MPI_BOR, host_.get()));
        oversubscribed_ = host_.size() > count_cores(host_cores_);
        inbox_.extend(piece_bytes);
        if (const std::size_t words = HostRings::words_for(host_ranks_.size()); words > 0) {
            if (auto window = open_host_window(words)) rings_.emplace(std::move(window), rank());
        }
    }
    MpiTransport(const MpiTransport&) = delete;
    MpiTransport& operator=(const MpiTransport&) = delete;
    ~MpiTransport() override {
        if (receiving_ == MPI_REQUEST_NULL) return;
        MPI_Cancel(&receiving_);
        MPI_Wait(&receiving_, MPI_STATUS_IGNORE);
    }

    int rank() const override { return posted_.rank(); }
    int size() const override { return posted_.size(); }
    const std::vector<int>& host_ranks() const override { return host_ranks_; }
    int host_cores() const override { return count_cores(host_cores_); }
    HostUse host_use() override { return {resident_bytes(), seconds_without_core()}; }
    void roam(bool may) override {
        if (affinity_ == Affinity::kept || may == roams_) return;
        roams_ = may;
        use_cores(may ? host_cores_ : own_cores_);
    }

    void post(int to, Tag tag, ByteView bytes) override {
        ++unreceived_;
        const bool by_ring = rings_ && rings_->reach(to);
        const std::size_t most = by_ring ? rings_->most_piece_bytes() : piece_bytes;
        for (int piece_tag = more_to_come; piece_tag == more_to_come;) {
            const ByteView piece = bytes.first(std::min(bytes.size(), most));
            bytes = bytes.subspan(piece.size());
            if (bytes.empty()) piece_tag = static_cast<int>(tag);
            by_ring ? rings_->post(to, piece_tag, piece) : post_piece(to, piece_tag, piece);
        }
    }

    std::optional<Message> poll() override {
        reap_sends();
        if (rings_) {
            rings_->push();
            while (const auto piece = rings_->poll()) {
                if (const auto message = assemble(*piece, partial_from_rings_)) return message;
            }
        }
        while (!rings_ || host_.size() < size() || !rings_->has_one_for_each()) {
            const auto piece = receive_piece();
            if (!piece) break;
            if (const auto message = assemble(*piece, partial_from_mpi_)) return message;
        }
        return std::nullopt;
    }

    void drain() override {
        for (std::int64_t total = 1; total != 0;) {
            while (poll()) {
            }
            total = unreceived_;
            MPI_Request request = MPI_REQUEST_NULL;
            check_mpi(
                MPI_Iallreduce(MPI_IN_PLACE, &total, 1, MPI_INT64_T, MPI_SUM, ordered_.get(), &request));
            wait_for(request);
        }
        for (Sending& sending : sending_) wait_for(sending.request);
        sending_.clear();
    }

    // An empty or short piece ends a message.
    void send(int to, ByteView bytes) override {
        for (bool more = true; more;) {
            const ByteView piece = bytes.first(std::min(bytes.size(), ordered_piece_bytes));
            MPI_Request request = MPI_REQUEST_NULL;
            // A long stream must not pile up at its receiver, but a few words need not wait for it to get a
            // core.
            const auto start = piece.size() > 1024 ? MPI_Issend : MPI_Isend;
            check_mpi(start(piece.data(), static_cast<int>(piece.size()), MPI_BYTE, to, 0, ordered_.get(),
                            &request));
            wait_for(request);
            bytes = bytes.subspan(piece.size());
            more = piece.size() == ordered_piece_bytes;
        }
    }

    Bytes receive(int from) override {
        Bytes bytes;
        for (std::size_t size = ordered_piece_bytes; size == ordered_piece_bytes;) {
            MPI_Status status;
            wait_until([&] {
                int found = 0;
                check_mpi(MPI_Iprobe(from, 0, ordered_.get(), &found, &status));
                return found != 0;
            });
            size = received_size(status);
            MPI_Request request = MPI_REQUEST_NULL;
            check_mpi(MPI_Irecv(bytes.extend(size), static_cast<int>(size), MPI_BYTE, from, 0, ordered_.get(),
                                &request));
            wait_for(request);
        }
        return bytes;
    }

    std::unique_ptr<Window> open_host_window(std::size_t words) override {
        return host_.size() > 1 ? open_shared_window(host_, host_ranks_, words) : nullptr;
    }
    std::unique_ptr<Window> open_global_window(std::size_t words, bool only_if_fast) override {
        return open_network_window(ordered_, host_ranks_, words, only_if_fast);
    }

    std::unique_ptr<Transport> split(int first, int /*count*/) override {
        return std::make_unique<MpiTransport>(Communicator::part_of(ordered_, first).get(), affinity_);
    }

    double seconds() override {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - opened_).count();
    }

    // Ranks that take turns at their events need the core back soon, which a yield to each other gives.
    void idle(double waited_seconds) override { give_way(waited_seconds, !oversubscribed_ || roams_); }

    void doze(double seconds) override {
        std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    }

    [[noreturn]] void abort(const std::string& reason) override {
        std::fprintf(stderr, "error on rank %d: %s\n", rank(), reason.c_str());
        MPI_Abort(ordered_.get(), 1);
        std::abort();
    }

private:
    struct Sending {
        MPI_Request request;
        Bytes bytes;
    };
    static constexpr std::size_t ordered_piece_bytes = std::size_t{1} << 30;

    static bool is_done(MPI_Request& request, MPI_Status* status = MPI_STATUS_IGNORE) {
        int done = 0;
        check_mpi(MPI_Test(&request, &done, status));
        return done != 0;
    }

    static std::size_t received_size(const MPI_Status& status) {
        int size = 0;
        check_mpi(MPI_Get_count(&status, MPI_BYTE, &size));
        return static_cast<std::size_t>(size);
    }

    // A yield to a program that never yields costs a whole time slice, while a sleeper gets its core back at
    // once.
    void give_way(double waited_seconds, bool may_doze) {
        constexpr double slice_seconds = 1.5e-3;
        if (waited_seconds > 5e-3) return doze(std::min(waited_seconds / 100, 1e-3));
        if (waited_seconds <= 5e-6 && (!oversubscribed_ || roams_)) return;
        const double before = seconds();
        if (may_doze && before < dozes_until_) return doze(10e-6);
        std::this_thread::yield();
        if (const double after = seconds(); after - before > slice_seconds)
            dozes_until_ = after + 16 * slice_seconds;
    }

    // MPI's own waits spin, which starves the awaited rank on a crowded host.
    template <class Condition>
    void wait_until(Condition condition) {
        for (double begun = seconds(); !condition(); give_way(seconds() - begun, true)) {
            if (rings_ && rings_->push()) begun = seconds();
        }
    }
    void wait_for(MPI_Request& request) {
        wait_until([&] { return is_done(request); });
    }

    std::optional<HostRings::Piece> receive_piece() {
        if (receiving_ == MPI_REQUEST_NULL) {
            check_mpi(MPI_Irecv(inbox_.data(), piece_bytes, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG,
                                posted_.get(), &receiving_));
        }
        MPI_Status status;
        if (!is_done(receiving_, &status)) return std::nullopt;
        return HostRings::Piece{status.MPI_SOURCE, status.MPI_TAG, {inbox_.data(), received_size(status)}};
    }

    /// The message, once this is its last piece.
    std::optional<Message> assemble(const HostRings::Piece& piece, std::map<int, Bytes>& partial) {
        ByteView bytes = piece.bytes;
        if (piece.tag == more_to_come) {
            partial[piece.source].append(bytes);
            return std::nullopt;
        }
        if (auto start = partial.extract(piece.source)) {
            joined_ = std::move(start.mapped());
            joined_.append(bytes);
            bytes = joined_;
        }
        --unreceived_;
        return Message{piece.source, static_cast<Tag>(piece.tag), bytes};
    }

    void post_piece(int to, int tag, ByteView piece) {
        Sending& sending = sending_.emplace_back(Sending{MPI_REQUEST_NULL, {}});
        if (!spare_.empty()) {
            sending.bytes.swap(spare_.back());
            spare_.pop_back();
        }
        sending.bytes.clear();
        sending.bytes.append(piece);
        check_mpi(MPI_Isend(sending.bytes.data(), static_cast<int>(piece.size()), MPI_BYTE, to, tag,
                            posted_.get(), &sending.request));
    }

    void reap_sends() {
        constexpr std::size_t most_spares = 32;
        while (!sending_.empty() && is_done(sending_.front().request)) {
            if (spare_.size() < most_spares) spare_.push_back(std::move(sending_.front().bytes));
            sending_.pop_front();
        }
    }

    Affinity affinity_;
    Communicator posted_;
    Communicator ordered_;
    Communicator host_;
    std::vector<int> host_ranks_;
    CoreSet own_cores_ = usable_cores();
    CoreSet host_cores_{};
    bool roams_ = false;
    double dozes_until_ = 0;
    bool oversubscribed_ = false;
    std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();

    std::deque<Sending> sending_;
    std::vector<Bytes> spare_;
    MPI_Request receiving_ = MPI_REQUEST_NULL;
    Bytes inbox_;
    std::optional<HostRings> rings_;
    std::map<int, Bytes> partial_from_mpi_;
    std::map<int, Bytes> partial_from_rings_;
    Bytes joined_;
    std::int64_t unreceived_ = 0;  // posted here less received here; over all ranks, those under way
};

}  // namespace

std::unique_ptr<Transport> open_mpi_transport(MPI_Comm communicator, Affinity affinity) {
    return std::make_unique<MpiTransport>(communicator, affinity);
}

}  // namespace lazywarp::comm
