#pragma once

#include "comm/invariant.hpp"
#include "comm/transport.hpp"
#include "core/calendar/event_bag.hpp"

namespace lazywarp::detail {

/// Chandy and Misra's null messages between ranks. Each promises that its sender will send nothing earlier.
/// It may overtake events, so it also says how many went before it, and counts only once they have all come.
/// Messages keep their order only within a tag, so each tag has a count of its own.
class ChannelClocks {
public:
    explicit ChannelClocks(comm::Transport& transport)
        : transport_(transport), channels_(static_cast<std::size_t>(transport.size())) {
        channels_[static_cast<std::size_t>(transport.rank())].promised = Clock::of(Key::never());
    }

    void count_sent(std::size_t to, comm::Tag tag) { ++channels_[to].sent[static_cast<std::size_t>(tag)]; }
    void count_received(std::size_t from, comm::Tag tag) {
        ++channels_[from].received[static_cast<std::size_t>(tag)];
    }
    void receive(std::size_t from, ByteView message) {
        channels_[from].waiting.push_back(ByteReader(message).get<Null>());
    }

    /// No event that is still to arrive is before this.
    Clock earliest_arrival() {
        Clock earliest = Clock::of(Key::never());
        for (Channel& channel : channels_) {
            auto& waiting = channel.waiting;
            for (; !waiting.empty() && channel.has_received(waiting[0].after); waiting.drop_front(1)) {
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
    using Counts = std::array<std::uint64_t, comm::batched_tag_count>;

    struct Null {
        Clock promise;
        Counts after;
    };
    struct Channel {
        Counts sent{};
        Counts received{};
        Clock promised{0, 0};
        Tape<Null> waiting;

        bool has_received(const Counts& counts) const {
            return std::equal(counts.begin(), counts.end(), received.begin(), std::less_equal());
        }
    };

    comm::Transport& transport_;
    std::vector<Channel> channels_;
    Clock last_promise_{0, 0};
};

}  // namespace lazywarp::detail
