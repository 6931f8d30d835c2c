#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <lazywarp/detail/event.hpp>

#include "comm/batcher.hpp"
#include "comm/cancel_window.hpp"
#include "core/memory/payload_pool.hpp"

// The bytes in which events and cancellations travel between ranks. All ranks run one executable on one
// architecture, so structs are copied as they are.
//
// Events, anti-messages and versions of shared objects travel in *batches*. A batch is one message: a
// `BatchHeader`, and then records of the one sort that the message's tag names.
namespace lazywarp::detail {

struct BatchHeader {
    // The sender's clock when the batch left, from which `PeerClocks` learns of ranks on other hosts.
    Time time;
    std::uint32_t depth;
    /// The sender's colour, 0 or 1. It flips in each GVT round, so that Mattern's algorithm can tell what was
    /// sent before the round. All batches leave before it flips, so the records of one batch share it.
    std::uint32_t colour;
};

/// The tag of the batch that an event travels in. Those that carry a process have tags of their own. A
/// migration is *aggressive* if the process was sent on early, before its hold had ended.
inline comm::Tag tag_of(const EventId& id) {
    if (!id.is_process()) return comm::Tag::events;
    return id.is_aggressive() ? comm::Tag::aggressive_migrations : comm::Tag::migrations;
}

/// The record of an event is the event itself, followed by its payload if that is too large to lie within it.
[[gnu::always_inline]] inline void append_event(comm::Batcher& batcher, int to, comm::Tag tag,
                                                const Event& event) {
    const std::size_t spilled_bytes = event.spilled() ? event.spill.size : 0;
    std::byte* record = batcher.append(to, tag, sizeof event + spilled_bytes);
    std::memcpy(record, &event, sizeof event);
    if (spilled_bytes > 0) std::memcpy(record + sizeof event, event.spill.data, spilled_bytes);
}

/// Reads such a record. A spilled payload is copied into `payloads`, and the event owns the copy.
inline Event read_event(ByteReader& in, PayloadPool& payloads) {
    auto event = in.get<Event>();
    if (event.spilled()) payloads.attach(event, in.take(event.spill.size));
    return event;
}

/// The record of an anti-message is the id of the event that it cancels.
inline void append_anti_message(comm::Batcher& batcher, int to, const EventId& id) {
    std::byte* record = batcher.append(to, comm::Tag::anti_messages, sizeof id);
    std::memcpy(record, &id, sizeof id);
}

/// The record of a shared object's version is its size and then its bytes, as `ByteReader::get_sized` reads
/// them.
inline void append_sized(comm::Batcher& batcher, int to, comm::Tag tag, ByteView content) {
    const std::uint64_t size = content.size();
    std::byte* record = batcher.append(to, tag, sizeof size + size);
    std::memcpy(record, &size, sizeof size);
    std::memcpy(record + sizeof size, content.data(), size);
}

/// A cancellation that is written into a `CancelWindow` has no batch header, so its notice's flag is its
/// colour.
inline comm::CancelWindow::Notice notice_of(const EventId& id, bool colour) {
    return {std::bit_cast<decltype(comm::CancelWindow::Notice::data)>(id), colour};
}

inline EventId id_in(const comm::CancelWindow::Notice& notice) { return std::bit_cast<EventId>(notice.data); }

}  // namespace lazywarp::detail
