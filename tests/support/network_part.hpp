#pragma once

#include "comm/collectives.hpp"

namespace lazywarp::test {

/// Some consecutive ranks of a simulated network, as a transport of their own, without windows.
class NetworkPart final : public comm::Transport {
public:
    /// `poll` and `discard` work on the messages of this part alone.
    NetworkPart(comm::Transport& whole, int first, int count,
                std::function<std::optional<comm::Message>()> poll, std::function<void()> discard)
        : whole_(whole), first_(first), count_(count), poll_(std::move(poll)), discard_(std::move(discard)) {
        for (const int rank : whole.host_ranks()) {
            if (rank >= first && rank < first + count) host_ranks_.push_back(rank - first);
        }
    }

    int rank() const override { return whole_.rank() - first_; }
    int size() const override { return count_; }
    const std::vector<int>& host_ranks() const override { return host_ranks_; }
    int host_cores() const override { return whole_.host_cores(); }
    comm::HostUse host_use() override { return whole_.host_use(); }
    void roam(bool /*may*/) override {}

    void post(int to, comm::Tag tag, comm::ByteView bytes) override { whole_.post(first_ + to, tag, bytes); }
    std::optional<comm::Message> poll() override {
        auto message = poll_();
        if (message) message->source -= first_;
        return message;
    }
    void drain() override {
        comm::barrier(*this);
        discard_();
        comm::barrier(*this);
    }
    void send(int to, comm::ByteView bytes) override { whole_.send(first_ + to, bytes); }
    comm::Bytes receive(int from) override { return whole_.receive(first_ + from); }

    std::unique_ptr<comm::Window> open_host_window(std::size_t /*words*/) override { return nullptr; }
    std::unique_ptr<comm::Window> open_global_window(std::size_t /*words*/, bool /*only_if_fast*/) override {
        return nullptr;
    }
    std::unique_ptr<comm::Transport> split(int /*first*/, int /*count*/) override {
        abort("a part was split again");
    }

    double seconds() override { return whole_.seconds(); }
    void idle(double waited_seconds) override { whole_.idle(waited_seconds); }
    void doze(double seconds) override { whole_.doze(seconds); }
    [[noreturn]] void abort(const std::string& reason) override {
        whole_.abort(reason);
        std::abort();
    }

private:
    comm::Transport& whole_;
    int first_;
    int count_;
    std::function<std::optional<comm::Message>()> poll_;
    std::function<void()> discard_;
    std::vector<int> host_ranks_;
};

}  // namespace lazywarp::test
