#pragma once

#include <bit>

#include "comm/batcher.hpp"
#include "comm/cancel_window.hpp"
#include "core/model/payload_pool.hpp"

// How events and cancellations look between ranks. All ranks run one executable on one architecture.
namespace lazywarp::detail {

/// How far a rank has come: the time and depth of its next event.
struct Clock {
    Time time;
    std::uint32_t depth;

    static Clock of(const Key& key) { return {key.time, key.depth}; }
    friend bool operator==(const Clock&, const Clock&) = default;
    friend bool operator<(const Clock& a, const Clock& b) {
        return a.time != b.time ? a.time < b.time : a.depth < b.depth;
    }
    friend bool operator<=(const Clock& a, const Clock& b) { return !(b < a); }
};

struct BatchHeader {
    Time time;
    std::uint32_t depth;
    std::uint32_t colour;
};

/// A batch of events is its header and then each event, followed by its payload if that is spilled.
inline void append_event(comm::Batcher& batcher, int to, comm::Tag tag, const Event& event) {
    const std::size_t extra = event.spilled() ? event.spill.size : 0;
    std::byte* record = batcher.append(to, tag, sizeof event + extra);
    std::memcpy(record, &event, sizeof event);
    if (extra > 0) std::memcpy(record + sizeof event, event.spill.data, extra);
}

inline Event read_event(ByteReader& in, PayloadPool& payloads) {
    auto event = in.get<Event>();
    if (event.spilled()) payloads.attach(event, in.take(event.spill.size));
    return event;
}

/// A batch of anti-messages is its header and then the id of each event.
inline void append_anti_message(comm::Batcher& batcher, int to, const EventId& id) {
    std::memcpy(batcher.append(to, comm::Tag::anti_messages, sizeof id), &id, sizeof id);
}

/// In a window, the notice's flag is the colour.
inline comm::CancelWindow::Notice notice_of(const EventId& id, bool colour) {
    return {std::bit_cast<decltype(comm::CancelWindow::Notice::data)>(id), colour};
}

inline EventId id_in(const comm::CancelWindow::Notice& notice) { return std::bit_cast<EventId>(notice.data); }

}  // namespace lazywarp::detail
