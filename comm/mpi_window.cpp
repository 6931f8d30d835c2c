#include "comm/mpi_window.hpp"

#include <algorithm>
#include <deque>
#include <numeric>

#include "comm/shared_words.hpp"

namespace lazywarp::comm {
namespace {

/// Owns an MPI window and the one passive-target epoch that lasts as long as it does.
class MpiWindow : public Window {
public:
    MpiWindow(MPI_Win handle, std::vector<int> members) : handle_(handle), members_(std::move(members)) {
        check_mpi(MPI_Win_set_errhandler(handle_, MPI_ERRORS_RETURN));
        check_mpi(MPI_Win_lock_all(MPI_MODE_NOCHECK, handle_));
    }
    MpiWindow(const MpiWindow&) = delete;
    MpiWindow& operator=(const MpiWindow&) = delete;
    ~MpiWindow() override {
        MPI_Win_unlock_all(handle_);
        MPI_Win_free(&handle_);
    }

    const std::vector<int>& members() const override { return members_; }

    /// Collective: zeroes this rank's words, and waits until all ranks have. Returns false unless MPI's
    /// unified memory model holds, which alone allows polling shared memory.
    bool prepare(const Communicator& communicator, std::size_t words) {
        std::fill_n(own_words_, words, 0);
        check_mpi(MPI_Win_sync(handle_));
        int* model = nullptr;
        int found = 0;
        check_mpi(MPI_Win_get_attr(handle_, MPI_WIN_MODEL, &model, &found));
        return communicator.all(found != 0 && *model == MPI_WIN_UNIFIED);
    }

protected:
    MPI_Win handle_;
    std::uint64_t* own_words_ = nullptr;

private:
    std::vector<int> members_;
};

/// A window among the ranks of one host. Words are written and read by plain atomic stores and loads.
class SharedWindow final : public MpiWindow {
public:
    SharedWindow(MPI_Win handle, std::vector<int> ranks, int self) : MpiWindow(handle, std::move(ranks)) {
        for (int member = 0; member < std::ssize(members()); ++member) {
            MPI_Aint size = 0;
            int unit = 0;
            void* base = nullptr;
            check_mpi(MPI_Win_shared_query(handle_, member, &size, &unit, &base));
            // Mappings are page-aligned, so every rank rounds a segment up to the same cache line.
            auto space = static_cast<std::size_t>(size);
            bases_.push_back(static_cast<std::uint64_t*>(std::align(cache_line_bytes, 1, base, space)));
        }
        own_words_ = bases_[static_cast<std::size_t>(self)];
    }

    void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) override {
        std::uint64_t* const to = bases_[member] + offset;
        for (std::size_t i = 0; i < words.size(); ++i) store_word(to + i, words[i]);
    }
    void push() override {}
    void complete() override { check_mpi(MPI_Win_sync(handle_)); }
    void get(std::size_t offset, std::span<std::uint64_t> words) override {
        const std::uint64_t* const from = own_words_ + offset;
        for (std::size_t i = 0; i < words.size(); ++i) words[i] = load_word(from + i);
    }
    std::uint64_t* shared(std::size_t member) override { return bases_[member]; }

private:
    /// Where each member's words start, as this process has mapped them.
    std::vector<std::uint64_t*> bases_;
};

/// A window among ranks on several hosts. Words are written and read by accumulates, which are atomic for
/// each word: MPI 3.1, 11.7, does not let a plain load read a word while it is being accumulated. Each call
/// has a request of its own, as even a local flush may wait for the network.
class NetworkWindow final : public MpiWindow {
public:
    NetworkWindow(MPI_Win handle, std::vector<int> ranks, std::uint64_t* own, int self)
        : MpiWindow(handle, std::move(ranks)), self_(self) {
        own_words_ = own;
    }
    NetworkWindow(const NetworkWindow&) = delete;
    NetworkWindow& operator=(const NetworkWindow&) = delete;
    ~NetworkWindow() override {
        for (Sending& sending : sending_) MPI_Wait(&sending.request, MPI_STATUS_IGNORE);
    }

    void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) override {
        Sending& sending = sending_.emplace_back(Sending{MPI_REQUEST_NULL, {words.begin(), words.end()}});
        const auto count = static_cast<int>(words.size());
        check_mpi(MPI_Raccumulate(sending.words.data(), count, MPI_UINT64_T, static_cast<int>(member),
                                  static_cast<MPI_Aint>(offset), count, MPI_UINT64_T, MPI_REPLACE, handle_,
                                  &sending.request));
        needs_push_ = true;
        needs_completion_ = true;
    }
    void push() override {
        // An emulation may keep writes, whose requests it has completed, in a buffer until the next flush.
        if (needs_push_ && !is_fast_) check_mpi(MPI_Win_flush_local_all(handle_));
        needs_push_ = false;
        while (!sending_.empty() && has_finished(sending_.front().request)) sending_.pop_front();
    }
    void complete() override {
        if (!needs_completion_) return;
        needs_completion_ = false;
        check_mpi(MPI_Win_flush_all(handle_));
        push();
    }
    void get(std::size_t offset, std::span<std::uint64_t> words) override {
        const auto count = static_cast<int>(words.size());
        MPI_Request request = MPI_REQUEST_NULL;
        check_mpi(MPI_Rget_accumulate(nullptr, 0, MPI_UINT64_T, words.data(), count, MPI_UINT64_T, self_,
                                      static_cast<MPI_Aint>(offset), count, MPI_UINT64_T, MPI_NO_OP, handle_,
                                      &request));
        check_mpi(MPI_Wait(&request, MPI_STATUS_IGNORE));
    }
    std::uint64_t* shared(std::size_t /*member*/) override { return nullptr; }

    /// Times writes to another rank, to tell whether the network does them itself or MPI emulates them with
    /// messages. They write a zero, so the window stays as it was opened.
    void measure_speed(int other) {
        // Hardware completes a write in a microsecond or two; emulation over TCP takes tens of them.
        constexpr double fast_write_seconds = 5e-6;
        // One fast write is proof, while any one may be slowed by chance.
        constexpr int trials = 8;
        const std::uint64_t zero = 0;
        for (int trial = 0; trial < trials && !is_fast_; ++trial) {
            const double begun = MPI_Wtime();
            put(static_cast<std::size_t>(other), 0, {&zero, 1});
            check_mpi(MPI_Win_flush(other, handle_));
            is_fast_ = MPI_Wtime() - begun < fast_write_seconds;
        }
    }
    bool is_fast() const { return is_fast_; }

private:
    /// A put under way, with the copy of its words that MPI reads.
    struct Sending {
        MPI_Request request;
        std::vector<std::uint64_t> words;
    };

    int self_;
    std::deque<Sending> sending_;
    // Whether there has been a put since the last `push`, and since the last `complete`.
    bool needs_push_ = false;
    bool needs_completion_ = false;
    bool is_fast_ = false;
};

/// A rank on another host, if there is one, however ranks are dealt to hosts.
int far_rank(const Communicator& all, const std::vector<int>& host_ranks) {
    for (int step = 0; step < all.size(); ++step) {
        const int rank = (all.rank() + all.size() / 2 + step) % all.size();
        if (!std::binary_search(host_ranks.begin(), host_ranks.end(), rank)) return rank;
    }
    return (all.rank() + 1) % all.size();
}

MPI_Aint byte_size(std::size_t words) { return static_cast<MPI_Aint>(words * sizeof(std::uint64_t)); }

}  // namespace

// A window that only some ranks obtained is abandoned, because freeing it is collective.

std::unique_ptr<Window> open_shared_window(const Communicator& host, std::vector<int> members,
                                           std::size_t words) {
    MPI_Win handle = MPI_WIN_NULL;
    void* base = nullptr;
    const int code =
        MPI_Win_allocate_shared(byte_size(words) + MPI_Aint{cache_line_bytes}, sizeof(std::uint64_t),
                                MPI_INFO_NULL, host.get(), &base, &handle);
    if (!host.all(code == MPI_SUCCESS)) return nullptr;
    auto window = std::make_unique<SharedWindow>(handle, std::move(members), host.rank());
    const bool is_usable = window->prepare(host, words);
    if (!is_usable) return nullptr;
    return window;
}

std::unique_ptr<Window> open_network_window(const Communicator& all, const std::vector<int>& host_ranks,
                                            std::size_t words, bool only_if_fast) {
    MPI_Win handle = MPI_WIN_NULL;
    std::uint64_t* base = nullptr;
    const int code =
        MPI_Win_allocate(byte_size(words), sizeof(std::uint64_t), MPI_INFO_NULL, all.get(), &base, &handle);
    if (!all.all(code == MPI_SUCCESS)) return nullptr;
    std::vector<int> members(static_cast<std::size_t>(all.size()));
    std::iota(members.begin(), members.end(), 0);
    auto window = std::make_unique<NetworkWindow>(handle, std::move(members), base, all.rank());
    const bool is_usable = window->prepare(all, words);
    if (!is_usable) return nullptr;
    window->measure_speed(far_rank(all, host_ranks));
    const bool is_fast_everywhere = all.all(window->is_fast());
    if (only_if_fast && !is_fast_everywhere) return nullptr;
    return window;
}

}  // namespace lazywarp::comm
