#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/key.hpp>
#include <lazywarp/detail/tape.hpp>
#include <vector>

#include "comm/invariant.hpp"
#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Chandy and Misra's null messages, for the conservative engine. A rank has a channel from every other. A
/// null message promises that its sender will send no event before some clock, and the last such promise is
/// the channel's clock. Events before the earliest channel clock are safe.
///
/// The algorithm needs channels that keep their order, but a null message may overtake events. So it also
/// says how many events went before it, and takes effect only once they have all come. Messages keep their
/// order only within a tag, so each tag has a count of its own.
class ChannelClocks {
public:
    explicit ChannelClocks(comm::Transport& transport)
        : transport_(transport), channels_(static_cast<std::size_t>(transport.size())) {
        // A rank never waits for itself.
        channels_[static_cast<std::size_t>(transport.rank())].promised = Clock::of(Key::never());
    }

    // For each event that goes to another rank, or comes from one.
    void count_sent(std::size_t to, comm::Tag tag) { ++channels_[to].sent[static_cast<std::size_t>(tag)]; }
    void count_received(std::size_t from, comm::Tag tag) {
        ++channels_[from].received[static_cast<std::size_t>(tag)];
    }
    /// Takes a null message.
    void receive(std::size_t from, ByteView message) {
        channels_[from].waiting.push_back(ByteReader(message).get<NullMessage>());
    }

    /// No event that is still to arrive is before this clock.
    Clock earliest_arrival() {
        Clock earliest = Clock::of(Key::never());
        for (Channel& channel : channels_) {
            channel.apply_due_promises();
            earliest = std::min(earliest, channel.promised);
        }
        return earliest;
    }

    /// Promises all other ranks that this one will send nothing before `clock`, unless it has promised as
    /// much already. Returns the number of null messages that it has sent.
    std::size_t promise(const Clock& clock) {
        if (clock <= last_promise_) return 0;
        last_promise_ = clock;
        for (int to = 0; to < transport_.size(); ++to) {
            if (to == transport_.rank()) continue;
            const NullMessage message{clock, channels_[static_cast<std::size_t>(to)].sent};
            transport_.post(to, comm::Tag::null_messages, bytes_of(message));
        }
        return channels_.size() - 1;
    }

private:
    /// A number of events for each tag.
    using Counts = std::array<std::uint64_t, comm::batched_tag_count>;

    struct NullMessage {
        Clock promise;
        Counts events_before;
    };

    /// What has passed between this rank and one other.
    struct Channel {
        Counts sent{};
        Counts received{};
        /// The other rank's last promise that has taken effect.
        Clock promised{0, 0};
        /// Its null messages that have not taken effect yet, oldest first.
        Tape<NullMessage> waiting;

        bool has_received(const Counts& counts) const {
            return std::equal(counts.begin(), counts.end(), received.begin(), std::less_equal());
        }
        void apply_due_promises() {
            while (!waiting.empty() && has_received(waiting[0].events_before)) {
                LW_INVARIANT(promised < waiting[0].promise, "a rank's promises only grow");
                promised = waiting[0].promise;
                waiting.drop_front(1);
            }
        }
    };

    comm::Transport& transport_;
    /// One for each rank.
    std::vector<Channel> channels_;
    Clock last_promise_{0, 0};
};

}  // namespace lazywarp::detail
