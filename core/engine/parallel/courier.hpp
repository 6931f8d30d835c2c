#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "comm/batcher.hpp"
#include "comm/cancel_window.hpp"
#include "comm/invariant.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/parallel/migration_tracker.hpp"
#include "core/engine/parallel/peer_clocks.hpp"
#include "core/engine/parallel/rounds.hpp"
#include "core/engine/parallel/wire.hpp"
#include "gvt/mattern.hpp"

namespace lazywarp::detail {

/// Carries events and cancellations between ranks for every parallel engine, and counts each one for
/// Mattern's GVT algorithm. All that leaves or enters a rank passes through it.
///
/// Events travel in batches. A cancellation is written straight into a window of the target rank's memory
/// (direct cancellation, Fujimoto 1989, section 4), or goes as an anti-message where that is not possible.
///
/// Nothing is acknowledged by a message of its own. A finished GVT round proves that everything sent before
/// its cut has arrived. That serves as the acknowledgement for flow control, and frees the slots of the
/// cancel windows.
class Courier {
public:
    /// Collective. If the engine has a `thrash_guard`, that is told of the processes that come and go.
    Courier(const EngineSetting& setting, gvt::Mattern& mattern, ThrashGuard* thrash_guard = nullptr);

    /// Sends an event to the rank of its target, and frees its payload. `now` is the time of its parent.
    [[gnu::always_inline]] void send(const Event& event, Time now) {
        LW_INVARIANT(!placement_.is_local(event.target), "only events for other ranks are posted");
        const int to = rank_of(event);
        append_event(batcher_, to, tag_of(event), event);
        ++traffic_[static_cast<std::size_t>(to)];
        mattern_.count_sent(event);
        migrations_.on_sent(event);
        payloads_.release(event);
        // If it leaves when this rank is halfway to its time, the event is no straggler unless its target is
        // that far ahead of this rank.
        flush_time_ = std::min(flush_time_, now + (event.time - now) / 2);
    }
    /// Cancels an event that was given to `send`. The cancellation may arrive before the event does.
    void cancel(const EventId& id);
    /// Sends a record of space-time memory, which counts in the GVT as an event with this key would.
    void send_version(int to, const Key& key, ByteView record);

    /// Hands what has arrived to `receiver`, and returns how many events, cancellations and versions there
    /// were. The receiver has `deliver(event)` and, if its engine sends such things, `cancel(id)`,
    /// `take_version(source, record)` and `take_null_message(source, message)`.
    template <class Receiver>
    std::size_t receive(Receiver& receiver);

    /// Tells the other ranks this one's clock, and sends the batches off if any has become urgent by then.
    void advance(const Clock& clock);
    /// Sends all batches off.
    void flush();

    // The courier's share of a GVT round. The first two are those of `gvt::Participant`.
    void on_cut();
    void on_repeat();
    void add_flags_to(gvt::Status& status) const {
        if (received_bytes_ > budget_bytes_) status.flags |= RoundFlag::crowded;
    }
    void on_round(const gvt::Status& round);

    const PeerClocks& clocks() const { return clocks_; }
    /// The bytes that may still be sent before a round must acknowledge some.
    std::size_t room() const { return batcher_.room(); }
    /// Whether so much is unacknowledged that a round should start, before the room or the slots run out.
    bool awaits_round() const;

private:
    /// One call of `receive` takes no more, or a flood could shut out the events that would end it.
    static constexpr int most_messages_at_once = 256;

    [[gnu::always_inline]] int rank_of(const EventId& id) const {
        return static_cast<int>(placement_.rank_of(id.target));
    }
    void open_cancel_windows(CancelVia via);
    void write_header();
    /// Makes the next `advance` send the batches off, whatever the clock.
    void make_urgent() { flush_time_ = 0; }

    // The first two return the number of records that they have handed over.
    template <class Receiver>
    std::size_t receive_batch(const comm::Message& message, Receiver& receiver);
    template <class Receiver>
    std::size_t read_cancel_windows(Receiver& receiver);
    template <class Receiver>
    void hand_over_cancellation(const EventId& id, Receiver& receiver);

    comm::Transport& transport_;
    const Placement& placement_;
    PayloadPool& payloads_;
    Counters& counters_;
    std::span<std::uint64_t> traffic_;
    gvt::Mattern& mattern_;
    MigrationTracker migrations_;
    /// Roughly the most that all ranks together should have in flight to any one.
    std::size_t budget_bytes_;
    /// What has arrived since the last round.
    std::size_t received_bytes_ = 0;
    comm::Batcher batcher_;
    /// The memory that the ranks of a host share, for clocks and cancellations. It may be null.
    std::unique_ptr<comm::Window> host_window_;
    /// An RMA window over all ranks, for the cancellations that the host's does not reach. It may be null.
    std::unique_ptr<comm::Window> global_window_;
    /// One in each of those windows that carries cancellations. The host's comes first, as it is faster.
    std::vector<comm::CancelWindow> cancel_windows_;
    /// The buffer into which those are read.
    std::vector<comm::CancelWindow::Notice> notices_;
    PeerClocks clocks_;
    BatchHeader header_{0, 0, 0};
    /// The batches leave once this rank's clock reaches this virtual time.
    Time flush_time_ = Key::never().time;
    /// Set for the next `receive` when a round has missed something, which may lie in a lane of a cancel
    /// window that is seldom read.
    bool must_read_all_lanes_ = false;
};

template <class Receiver>
std::size_t Courier::receive(Receiver& receiver) {
    std::size_t records = 0;
    // The wait for the clocks overlaps with that for the messages.
    clocks_.prefetch();
    for (int messages = 0; messages < most_messages_at_once; ++messages) {
        const auto message = transport_.poll();
        if (!message) break;
        if (message->tag == comm::Tag::gvt) {
            mattern_.receive(message->bytes);
            continue;
        }
        if constexpr (requires { &Receiver::take_null_message; }) {
            if (message->tag == comm::Tag::null_messages) {
                receiver.take_null_message(message->source, message->bytes);
                continue;
            }
        }
        records += receive_batch(*message, receiver);
    }
    records += read_cancel_windows(receiver);
    return records;
}

template <class Receiver>
std::size_t Courier::receive_batch(const comm::Message& message, Receiver& receiver) {
    received_bytes_ += message.bytes.size();
    ByteReader in(message.bytes);
    const auto header = in.get<BatchHeader>();
    clocks_.hear(message.source, {header.time, header.depth});

    std::int64_t count = 0;
    if (message.tag == comm::Tag::events) {
        for (; !in.empty(); ++count) receiver.deliver(read_event(in, payloads_));
    } else if (message.tag == comm::Tag::anti_messages) {
        for (; !in.empty(); ++count) hand_over_cancellation(in.get<EventId>(), receiver);
    } else if (message.tag == comm::Tag::versions) {
        if constexpr (requires { &Receiver::take_version; }) {
            for (; !in.empty(); ++count) receiver.take_version(message.source, in.get_sized());
        }
    } else {
        // The remaining tags are those of migrations (see `tag_of`).
        for (; !in.empty(); ++count) {
            const Event migration = read_event(in, payloads_);
            migrations_.on_migration_received(migration);
            receiver.deliver(migration);
        }
    }
    mattern_.count_received(header.colour != 0, count);
    return static_cast<std::size_t>(count);
}

template <class Receiver>
std::size_t Courier::read_cancel_windows(Receiver& receiver) {
    notices_.clear();
    for (comm::CancelWindow& window : cancel_windows_) window.read(notices_, must_read_all_lanes_);
    must_read_all_lanes_ = false;
    for (const auto& notice : notices_) {
        hand_over_cancellation(id_in(notice), receiver);
        mattern_.count_received(notice.flag, 1);
    }
    return notices_.size();
}

template <class Receiver>
void Courier::hand_over_cancellation([[maybe_unused]] const EventId& id,
                                     [[maybe_unused]] Receiver& receiver) {
    if constexpr (requires { &Receiver::cancel; }) {
        migrations_.on_cancellation_received(id);
        receiver.cancel(id);
    }
}

}  // namespace lazywarp::detail
