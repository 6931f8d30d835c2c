#pragma once

#include "comm/invariant.hpp"
#include "comm/transport.hpp"
#include "core/calendar/event_bag.hpp"

namespace lazywarp::detail {

/// Chandy and Misra's null messages between ranks. Each promises that its sender will send nothing earlier.
/// It may overtake events, so it also says how many went before it, and counts only once they have all come.
class ChannelClocks {
public:
    explicit ChannelClocks(comm::Transport& transport)
        : transport_(transport), channels_(static_cast<std::size_t>(transport.size())) {
        channels_[static_cast<std::size_t>(transport.rank())].promised = Clock::of(Key::never());
    }

    void count_sent(std::size_t to) { ++channels_[to].sent; }
    void count_received(std::size_t from) { ++channels_[from].received; }
    void receive(std::size_t from, ByteView message) {
        channels_[from].waiting.push_back(ByteReader(message).get<Null>());
    }

    /// No event that is still to arrive is before this.
    Clock earliest_arrival() {
        Clock earliest = Clock::of(Key::never());
        for (Channel& channel : channels_) {
            auto& waiting = channel.waiting;
            for (; !waiting.empty() && waiting[0].after <= channel.received; waiting.drop_front(1)) {
                LW_INVARIANT(channel.promised < waiting[0].promise, "a rank's promises only grow");
                channel.promised = waiting[0].promise;
            }
            earliest = std::min(earliest, channel.promised);
        }
        return earliest;
    }

    /// Tells all other ranks, unless they know as much. Returns the number of null messages.
    std::size_t promise(const Clock& clock) {
        if (clock <= last_promise_) return 0;
        last_promise_ = clock;
        for (int to = 0; to < transport_.size(); ++to) {
            if (to == transport_.rank()) continue;
            transport_.post(to, comm::Tag::null_messages,
                            bytes_of(Null{clock, channels_[static_cast<std::size_t>(to)].sent}));
        }
        return channels_.size() - 1;
    }

private:
    struct Null {
        Clock promise;
        std::uint64_t after;
    };
    struct Channel {
        std::uint64_t sent = 0;
        std::uint64_t received = 0;
        Clock promised{0, 0};
        Tape<Null> waiting;
    };

    comm::Transport& transport_;
    std::vector<Channel> channels_;
    Clock last_promise_{0, 0};
};

}  // namespace lazywarp::detail
