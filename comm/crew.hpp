#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// The first few of a transport's ranks, as a transport of their own. When a run folds onto fewer ranks, its
/// engine runs on the crew, and the other ranks sleep.
///
/// Opening a window takes all ranks, so the crew keeps the windows that it opened while it had all, and lends
/// them out again, zeroed. Their members then include the sleeping ranks, from `size()` on.
class Crew final : public Transport {
public:
    explicit Crew(Transport& all) : all_(all), size_(all.size()), host_ranks_(all.host_ranks()) {}
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;
    ~Crew() override { all_.roam(false); }

    /// All ranks must call this, while nothing is in flight and no window is lent.
    void resize(int size);
    bool is_member() const { return rank() < size_; }

    /// For a rank outside the crew: waits until its parent in the tree of all ranks calls `wake`. If
    /// `is_urgent` becomes true meanwhile, it tells rank 0, once.
    void sleep(const std::function<bool()>& is_urgent);
    /// Wakes this rank's sleeping children. All ranks must call it, once they have finished or been woken.
    void wake();
    /// On rank 0: whether a sleeper has found something urgent since `wake`. Only `poll` notices that, so
    /// even a crew of one must poll.
    bool is_called() const { return is_called_; }

    int rank() const override { return all_.rank(); }
    int size() const override { return size_; }
    const std::vector<int>& host_ranks() const override { return host_ranks_; }
    int host_cores() const override { return all_.host_cores(); }
    HostUse host_use() override { return all_.host_use(); }
    void roam(bool may) override { all_.roam(may); }

    void post(int to, Tag tag, ByteView bytes) override { all_.post(to, tag, bytes); }
    std::optional<Message> poll() override;
    /// This is collective over all ranks, not only the crew.
    void drain() override { all_.drain(); }
    void send(int to, ByteView bytes) override { all_.send(to, bytes); }
    Bytes receive(int from) override { return all_.receive(from); }

    std::unique_ptr<Window> open_host_window(std::size_t words) override;
    std::unique_ptr<Window> open_global_window(std::size_t words, bool only_if_fast) override;

    std::unique_ptr<Transport> split(int first, int count) override { return all_.split(first, count); }

    double seconds() override { return all_.seconds(); }
    void idle(double waited_seconds) override { all_.idle(waited_seconds); }
    void doze(double seconds) override { all_.doze(seconds); }
    [[noreturn]] void abort(const std::string& reason) override;

private:
    struct KeptWindow {
        bool is_opened = false;
        /// It may be null though it was opened, if the transport has no such window.
        std::unique_ptr<Window> window;
        std::size_t words = 0;
    };

    std::unique_ptr<Window> lend(KeptWindow& kept, std::size_t words,
                                 const std::function<std::unique_ptr<Window>()>& open);
    void zero_own_words(const KeptWindow& kept) const;

    Transport& all_;
    int size_;
    std::vector<int> host_ranks_;
    bool is_called_ = false;
    KeptWindow host_window_;
    KeptWindow global_window_;
};

}  // namespace lazywarp::comm
