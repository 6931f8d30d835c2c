#pragma once

#include <algorithm>
#include <cstring>
#include <lazywarp/detail/event.hpp>
#include <utility>
#include <vector>

namespace lazywarp::detail {

/// What can rebuild one large object without a copy for each event: a standing copy, and the events that the
/// object has run since. Time Warp's `LargeObjects` restores the object by loading the copy and running those
/// events again.
///
/// A copy and its events are a segment. Older segments are kept while a rollback could reach into them.
class ObjectLog {
public:
    /// Whether the last segment leads to the object's present state.
    bool is_current() const { return is_current_; }
    /// Notes that the object has changed in a way that is not in the log.
    void interrupt() { is_current_ = false; }

    // These three describe the last segment.
    std::size_t events() const { return last_.events; }
    ByteView copy() const { return ByteView(last_.bytes).first(last_.copy_bytes); }
    std::size_t event_bytes() const { return last_.bytes.size() - last_.copy_bytes; }

    /// The size of all segments.
    std::size_t bytes() const { return older_bytes_ + last_.bytes.size(); }
    /// Whether `collect` might free something later.
    bool has_leftovers() const { return !older_.empty() || (!is_current_ && !last_.bytes.empty()); }

    /// Begins a segment with what `save(Bytes&)` appends. No event before `committed` will be undone.
    template <class Saver>
    void take_copy(const Key& committed, Saver save) {
        if (last_.has_uncommitted_events(committed)) {
            older_bytes_ += last_.bytes.size();
            older_.push_back(std::move(last_));
            last_ = {};
            // This only reserves room, as the new copy is likely to be as long as the old.
            last_.bytes.extend(older_.back().copy_bytes);
        }
        last_.bytes.clear();
        save(last_.bytes);
        last_.copy_bytes = last_.bytes.size();
        last_.events = 0;
        is_current_ = true;
    }

    /// Starts loading the memory that `add_event` will write to.
    [[gnu::always_inline]] void prefetch() const {
        constexpr std::uintptr_t cache_line_bytes = 64;
        const auto end = reinterpret_cast<std::uintptr_t>(last_.bytes.end());
        // NOLINTBEGIN(performance-no-int-to-ptr): the second may lie beyond the allocation.
        __builtin_prefetch(reinterpret_cast<const void*>(end), 1);
        __builtin_prefetch(reinterpret_cast<const void*>(end + cache_line_bytes), 1);
        // NOLINTEND(performance-no-int-to-ptr)
    }

    /// Returns the bytes that the event takes in the log, which `drop_event` needs.
    std::size_t add_event(const Event& event) {
        const std::size_t spilled_bytes = event.spilled() ? event.spill.size : 0;
        std::byte* const to = last_.bytes.extend(sizeof event + spilled_bytes);
        std::memcpy(to, &event, sizeof event);
        if (spilled_bytes > 0) std::memcpy(to + sizeof event, event.spill.data, spilled_bytes);
        last_.latest = event;
        ++last_.events;
        return sizeof event + spilled_bytes;
    }

    /// Drops the last event. The log then leads to the state before it, which the caller must still give to
    /// the object.
    void drop_event(std::size_t size) {
        if (last_.events == 0) {
            last_ = std::move(older_.back());
            older_.pop_back();
            older_bytes_ -= last_.bytes.size();
        }
        last_.bytes.drop_back(size);
        --last_.events;
        is_current_ = true;
    }

    /// Visits the events of the last segment in order. A payload lasts until the log changes.
    template <class Visitor>
    void for_each_event(Visitor visit) const {
        ByteReader in(ByteView(last_.bytes).subspan(last_.copy_bytes));
        while (!in.empty()) {
            auto event = in.get<Event>();
            if (event.spilled()) event.spill.data = const_cast<std::byte*>(in.take(event.spill.size).data());
            visit(event);
        }
    }

    /// Frees what no rollback can need any more.
    void collect(const Key& committed) {
        const auto is_needed = [&](const Segment& segment) { return !(segment.latest < committed); };
        const auto first_needed = std::find_if(older_.begin(), older_.end(), is_needed);
        for (auto old = older_.begin(); old != first_needed; ++old) older_bytes_ -= old->bytes.size();
        older_.erase(older_.begin(), first_needed);
        if (!is_current_ && !last_.has_uncommitted_events(committed)) last_ = {};
    }

private:
    struct Segment {
        /// The copy, and then each event with its spilled payload.
        Bytes bytes;
        std::size_t copy_bytes = 0;
        std::size_t events = 0;
        /// No event in the segment is later than this.
        Key latest = Key::first();

        bool has_uncommitted_events(const Key& committed) const {
            return events > 0 && !(latest < committed);
        }
    };

    Segment last_;
    bool is_current_ = false;
    std::size_t older_bytes_ = 0;
    /// The oldest comes first.
    std::vector<Segment> older_;
};

}  // namespace lazywarp::detail
