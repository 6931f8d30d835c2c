#pragma once

#include <bit>

#include "comm/batcher.hpp"
#include "comm/cancel_window.hpp"
#include "core/memory/payload_pool.hpp"

// How events and cancellations look between ranks. All ranks run one executable on one architecture.
namespace lazywarp::detail {

struct BatchHeader {
    Time time;
    std::uint32_t depth;
    std::uint32_t colour;
};

inline comm::Tag tag_of(const EventId& id) {
    if (!id.is_process()) return comm::Tag::events;
    return id.is_aggressive() ? comm::Tag::aggressive_migrations : comm::Tag::migrations;
}

/// A batch of events is its header and then each event, followed by its payload if that is spilled.
[[gnu::always_inline]] inline void append_event(comm::Batcher& batcher, int to, comm::Tag tag,
                                                const Event& event) {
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

/// A record that `ByteReader::get_sized` reads.
inline void append_sized(comm::Batcher& batcher, int to, comm::Tag tag, ByteView record) {
    const std::uint64_t size = record.size();
    std::byte* at = batcher.append(to, tag, sizeof size + size);
    std::memcpy(at, &size, sizeof size);
    std::memcpy(at + sizeof size, record.data(), size);
}

/// In a window, the notice's flag is the colour.
inline comm::CancelWindow::Notice notice_of(const EventId& id, bool colour) {
    return {std::bit_cast<decltype(comm::CancelWindow::Notice::data)>(id), colour};
}

inline EventId id_in(const comm::CancelWindow::Notice& notice) { return std::bit_cast<EventId>(notice.data); }

}  // namespace lazywarp::detail
