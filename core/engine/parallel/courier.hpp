#pragma once

#include "comm/invariant.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/parallel/peer_clocks.hpp"
#include "core/engine/parallel/rounds.hpp"

namespace lazywarp::detail {

/// Carries events and cancellations between ranks, and counts each one for Mattern's algorithm.
///
/// A finished round proves that everything sent before its cut has arrived. That serves as the
/// acknowledgement for flow control, and frees the slots of the cancel windows.
class Courier {
public:
    /// Collective.
    Courier(const EngineSetting& setting, gvt::Mattern& mattern);

    /// Sends a child of an event at time `now`, and frees its payload.
    [[gnu::always_inline]] void send(const Event& event, Time now) {
        LW_INVARIANT(!placement_.is_local(event.target), "only events for other ranks are posted");
        const int to = rank_of(event);
        append_event(batcher_, to, tag_of(event), event);
        ++traffic_[static_cast<std::size_t>(to)];
        mattern_.count_sent(event);
        payloads_.release(event);
        if (event.is_process()) ++migrations_like(event);
        // Leaving halfway to its time, an event is no straggler unless its target is that far ahead.
        deadline_ = std::min(deadline_, now + (event.time - now) / 2);
    }

    void cancel(const EventId& id);
    /// Sends a record of space-time memory, which is always urgent.
    void send_version(int to, const Key& key, ByteView record);

    /// Hands what has arrived to `receiver`, which has `deliver` and, for whatever else its engine sends,
    /// `cancel`, `take_version` and `take_null_message`. Returns how many records there were.
    template <class Receiver>
    std::size_t receive(Receiver& receiver);

    /// Tells the others this rank's clock, and sends what is urgent by now.
    void advance(const Clock& clock);
    void flush();

    void on_cut();
    void on_repeat();
    /// What this rank adds to the flags of a round.
    std::uint32_t flags() const { return received_bytes_ > budget_ ? RoundFlag::crowded : 0; }
    void on_round(const gvt::Status& round);

    const PeerClocks& clocks() const { return clocks_; }
    /// The bytes that may be sent before a round must acknowledge some.
    std::size_t room() const { return batcher_.room(); }
    bool awaits_round() const;

private:
    [[gnu::always_inline]] int rank_of(const EventId& id) const {
        return static_cast<int>(placement_.rank_of(id.target));
    }
    std::uint64_t& migrations_like(const EventId& id) {
        return id.is_aggressive() ? counters_[&Summary::migrations_aggressive]
                                  : counters_[&Summary::migrations_ordinary];
    }
    void open_cancel_windows(bool is_required);
    void write_header();

    comm::Transport& transport_;
    const Placement& placement_;
    PayloadPool& payloads_;
    Counters& counters_;
    std::span<std::uint64_t> traffic_;
    gvt::Mattern& mattern_;
    std::size_t budget_;
    std::size_t received_bytes_ = 0;  // since the last round
    comm::Batcher batcher_;
    std::unique_ptr<comm::Window> host_window_;
    std::unique_ptr<comm::Window> global_window_;
    std::vector<comm::CancelWindow> cancel_windows_;  // the faster first
    std::vector<comm::CancelWindow::Notice> notices_;
    PeerClocks clocks_;
    BatchHeader header_{0, 0, 0};
    Time deadline_ = Key::never().time;
    bool read_all_lanes_ = false;
};

template <class Receiver>
std::size_t Courier::receive(Receiver& receiver) {
    // The bound keeps a flood from shutting out the events that would end it.
    constexpr int most_messages = 256;
    std::size_t total = 0;
    clocks_.prefetch();
    const auto cancel = [&]([[maybe_unused]] const EventId& id) {
        if constexpr (requires { &Receiver::cancel; }) receiver.cancel(id);
    };
    for (int messages = 0; messages < most_messages; ++messages) {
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
        received_bytes_ += message->bytes.size();
        ByteReader in(message->bytes);
        const auto header = in.get<BatchHeader>();
        clocks_.hear(message->source, {header.time, header.depth});
        std::int64_t count = 0;
        if (message->tag == comm::Tag::anti_messages) {
            for (; !in.empty(); ++count) cancel(in.get<EventId>());
        } else if (message->tag == comm::Tag::versions) {
            if constexpr (requires { &Receiver::take_version; }) {
                for (; !in.empty(); ++count) receiver.take_version(message->source, in.get_sized());
            }
        } else {
            for (; !in.empty(); ++count) receiver.deliver(read_event(in, payloads_));
        }
        mattern_.count_received(header.colour != 0, count);
        total += static_cast<std::size_t>(count);
    }

    notices_.clear();
    for (comm::CancelWindow& window : cancel_windows_) window.read(notices_, read_all_lanes_);
    read_all_lanes_ = false;
    for (const auto& notice : notices_) {
        cancel(id_in(notice));
        mattern_.count_received(notice.flag, 1);
    }
    return total + notices_.size();
}

}  // namespace lazywarp::detail
