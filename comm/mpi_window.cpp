#include "comm/mpi_window.hpp"

#include <deque>
#include <numeric>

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

    /// Collective. False unless MPI's unified memory model holds, which alone allows polling shared memory.
    bool prepare(const Communicator& communicator, std::size_t words) {
        std::fill_n(own_, words, 0);
        check_mpi(MPI_Win_sync(handle_));
        int* model = nullptr;
        int found = 0;
        check_mpi(MPI_Win_get_attr(handle_, MPI_WIN_MODEL, &model, &found));
        return communicator.all(found != 0 && *model == MPI_WIN_UNIFIED);
    }

protected:
    MPI_Win handle_;
    std::uint64_t* own_ = nullptr;

private:
    std::vector<int> members_;
};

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
            bases_.push_back(static_cast<std::uint64_t*>(std::align(cache_line, 1, base, space)));
        }
        own_ = bases_[static_cast<std::size_t>(self)];
    }

    void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) override {
        std::uint64_t* to = bases_[member] + offset;
        for (const std::uint64_t word : words) __atomic_store_n(to++, word, __ATOMIC_RELAXED);
    }
    void push() override {}
    void complete() override { check_mpi(MPI_Win_sync(handle_)); }
    void get(std::size_t offset, std::span<std::uint64_t> words) override {
        for (std::uint64_t& word : words) word = load_word(own_ + offset++);
    }
    std::uint64_t* shared(std::size_t member) override { return bases_[member]; }

    static constexpr std::size_t cache_line = 64;

private:
    std::vector<std::uint64_t*> bases_;
};

/// Words are written and read by accumulates, which are atomic for each. MPI 3.1, 11.7, does not let a load
/// read a word while it is being accumulated. Each has a request, as even a local flush may wait for the
/// network.
class NetworkWindow final : public MpiWindow {
public:
    NetworkWindow(MPI_Win handle, std::vector<int> ranks, std::uint64_t* own, int self)
        : MpiWindow(handle, std::move(ranks)), self_(self) {
        own_ = own;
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
        incomplete_ = unsent_ = true;
    }
    void push() override {
        // An emulation may keep writes, whose requests it has completed, in a buffer until the next flush.
        if (std::exchange(unsent_, false) && !is_fast_) check_mpi(MPI_Win_flush_local_all(handle_));
        for (int is_done = 1; !sending_.empty(); sending_.pop_front()) {
            check_mpi(MPI_Test(&sending_.front().request, &is_done, MPI_STATUS_IGNORE));
            if (is_done == 0) return;
        }
    }
    void complete() override {
        if (!std::exchange(incomplete_, false)) return;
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

    /// Hardware completes a write in a microsecond or two; emulation over TCP takes tens of them. Returns
    /// whether this window is fast.
    bool probe(int other) {
        constexpr double limit_seconds = 5e-6;
        const std::uint64_t zero = 0;
        for (int trial = 0; trial < 8; ++trial) {
            const double begun = MPI_Wtime();
            put(static_cast<std::size_t>(other), 0, {&zero, 1});
            check_mpi(MPI_Win_flush(other, handle_));
            if (MPI_Wtime() - begun < limit_seconds) return is_fast_ = true;
        }
        return false;
    }

private:
    struct Sending {
        MPI_Request request;
        std::vector<std::uint64_t> words;
    };

    int self_;
    std::deque<Sending> sending_;
    bool incomplete_ = false;
    bool unsent_ = false;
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
        MPI_Win_allocate_shared(byte_size(words) + MPI_Aint{SharedWindow::cache_line}, sizeof(std::uint64_t),
                                MPI_INFO_NULL, host.get(), &base, &handle);
    if (!host.all(code == MPI_SUCCESS)) return nullptr;
    auto window = std::make_unique<SharedWindow>(handle, std::move(members), host.rank());
    if (!window->prepare(host, words)) return nullptr;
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
    if (!window->prepare(all, words)) return nullptr;
    if (!all.all(window->probe(far_rank(all, host_ranks))) && only_if_fast) return nullptr;
    return window;
}

}  // namespace lazywarp::comm
