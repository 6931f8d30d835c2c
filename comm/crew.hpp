#pragma once

#include <functional>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// The first few of a transport's ranks, as a transport of their own. The others sleep.
///
/// Opening a window takes all ranks, so the crew keeps those that it opened while it had all, and lends them
/// out again. Their members then include ranks from `size()` on.
class Crew final : public Transport {
public:
    explicit Crew(Transport& all) : all_(all), size_(all.size()), host_ranks_(all.host_ranks()) {}
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;
    ~Crew() override { all_.roam(false); }

    /// On all ranks, while nothing is in flight and no window is lent.
    void resize(int size);
    bool is_member() const { return rank() < size_; }

    /// Outside the crew: waits for the crew to `wake` this rank. Once `is_urgent`, it calls rank 0.
    void sleep(const std::function<bool()>& is_urgent);
    /// On all ranks, when they have finished or slept.
    void wake();
    /// On rank 0: whether a sleeper has called since `wake`. A crew of one hears that only if it polls.
    bool is_called() const { return is_called_; }

    int rank() const override { return all_.rank(); }
    int size() const override { return size_; }
    const std::vector<int>& host_ranks() const override { return host_ranks_; }
    int host_cores() const override { return all_.host_cores(); }
    HostUse host_use() override { return all_.host_use(); }
    void roam(bool may) override { all_.roam(may); }

    void post(int to, Tag tag, ByteView bytes) override { all_.post(to, tag, bytes); }
    std::optional<Message> poll() override;
    /// The sleepers take part.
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
    struct Kept {
        bool is_opened = false;
        std::unique_ptr<Window> window;
        std::size_t words = 0;
    };

    std::unique_ptr<Window> lend(Kept& kept, std::size_t words,
                                 const std::function<std::unique_ptr<Window>()>& open);

    Transport& all_;
    int size_;
    std::vector<int> host_ranks_;
    bool is_called_ = false;
    Kept host_window_;
    Kept global_window_;
};

}  // namespace lazywarp::comm
