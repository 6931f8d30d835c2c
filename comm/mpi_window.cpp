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

    /// Collective. False unless MPI's unified memory model holds, which alone allows polling with loads.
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
    const std::uint64_t* local() override { return own_; }
    std::uint64_t* shared(std::size_t member) override { return bases_[member]; }

    static constexpr std::size_t cache_line = 64;

private:
    std::vector<std::uint64_t*> bases_;
};

class NetworkWindow final : public MpiWindow {
public:
    NetworkWindow(MPI_Win handle, std::vector<int> ranks, std::uint64_t* own)
        : MpiWindow(handle, std::move(ranks)) {
        own_ = own;
    }

    // An accumulate, unlike a put, is atomic for each word.
    void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) override {
        const auto& origin = origins_.emplace_back(words.begin(), words.end());
        const auto count = static_cast<int>(origin.size());
        check_mpi(MPI_Accumulate(origin.data(), count, MPI_UINT64_T, static_cast<int>(member),
                                 static_cast<MPI_Aint>(offset), count, MPI_UINT64_T, MPI_REPLACE, handle_));
        incomplete_ = true;
    }
    void push() override {
        if (origins_.empty()) return;
        check_mpi(MPI_Win_flush_local_all(handle_));
        origins_.clear();
    }
    void complete() override {
        if (!std::exchange(incomplete_, false)) return;
        check_mpi(MPI_Win_flush_all(handle_));
        origins_.clear();
    }
    const std::uint64_t* local() override {
        check_mpi(MPI_Win_sync(handle_));
        return own_;
    }
    std::uint64_t* shared(std::size_t /*member*/) override { return nullptr; }

    /// Hardware completes a write in a microsecond or two; emulation over TCP takes tens of them.
    bool is_fast(int self) {
        constexpr double limit_seconds = 5e-6;
        const int other =
            (self + static_cast<int>(members().size()) / 2) % static_cast<int>(members().size());
        const std::uint64_t zero = 0;
        for (int trial = 0; trial < 8; ++trial) {
            const double begun = MPI_Wtime();
            put(static_cast<std::size_t>(other), 0, {&zero, 1});
            check_mpi(MPI_Win_flush(other, handle_));
            if (MPI_Wtime() - begun < limit_seconds) return true;
        }
        return false;
    }

private:
    std::deque<std::vector<std::uint64_t>> origins_;  // MPI may read these until the next flush
    bool incomplete_ = false;
};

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

std::unique_ptr<Window> open_network_window(const Communicator& all, std::size_t words, bool only_if_fast) {
    MPI_Win handle = MPI_WIN_NULL;
    std::uint64_t* base = nullptr;
    const int code =
        MPI_Win_allocate(byte_size(words), sizeof(std::uint64_t), MPI_INFO_NULL, all.get(), &base, &handle);
    if (!all.all(code == MPI_SUCCESS)) return nullptr;
    std::vector<int> members(static_cast<std::size_t>(all.size()));
    std::iota(members.begin(), members.end(), 0);
    auto window = std::make_unique<NetworkWindow>(handle, std::move(members), base);
    if (!window->prepare(all, words)) return nullptr;
    if (only_if_fast && !all.all(window->is_fast(all.rank()))) return nullptr;
    return window;
}

}  // namespace lazywarp::comm
