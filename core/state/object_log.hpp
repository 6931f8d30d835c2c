#pragma once

#include <lazywarp/detail/event.hpp>
#include <vector>

namespace lazywarp::detail {

/// What can rebuild one large object: a standing copy, and the events that it has run since. Older such
/// stretches stay while a rollback could reach into them.
class ObjectLog {
public:
    /// Whether the copy and its events lead to the object's present state.
    bool is_current() const { return is_current_; }
    /// The object has changed in a way that is not in the log.
    void interrupt() { is_current_ = false; }

    std::size_t events() const { return last_.events; }
    ByteView copy() const { return ByteView(last_.bytes).first(last_.copy_bytes); }
    std::size_t event_bytes() const { return last_.bytes.size() - last_.copy_bytes; }
    std::size_t bytes() const { return older_bytes_ + last_.bytes.size(); }
    /// Whether `collect` might free something later.
    bool has_leftovers() const { return !older_.empty() || (!is_current_ && !last_.bytes.empty()); }

    /// Begins a stretch with what `save(Bytes&)` appends. No event before `committed` will be undone.
    template <class Saver>
    void take_copy(const Key& committed, Saver save) {
        if (last_.events > 0 && !(last_.latest < committed)) {
            older_bytes_ += last_.bytes.size();
            older_.push_back(std::exchange(last_, {}));
            last_.bytes.extend(older_.back().copy_bytes);
        }
        last_.bytes.clear();
        save(last_.bytes);
        last_.copy_bytes = last_.bytes.size();
        last_.events = 0;
        is_current_ = true;
    }

    [[gnu::always_inline]] void prefetch() const {
        const auto end = reinterpret_cast<std::uintptr_t>(last_.bytes.end());
        // NOLINTBEGIN(performance-no-int-to-ptr): the second may lie beyond the allocation.
        __builtin_prefetch(reinterpret_cast<const void*>(end), 1);
        __builtin_prefetch(reinterpret_cast<const void*>(end + 64), 1);
        // NOLINTEND(performance-no-int-to-ptr)
    }

    /// Returns the bytes that it takes, which `drop_event` needs.
    std::size_t add_event(const Event& event) {
        const std::size_t extra = event.spilled() ? event.spill.size : 0;
        std::byte* const to = last_.bytes.extend(sizeof event + extra);
        std::memcpy(to, &event, sizeof event);
        if (extra > 0) std::memcpy(to + sizeof event, event.spill.data, extra);
        last_.latest = event;
        ++last_.events;
        return sizeof event + extra;
    }

    /// Undoes the last event. The log then leads to the state before it, which the object is yet to be given.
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

    /// An event's payload lasts until the log changes.
    template <class Visitor>
    void for_each_event(Visitor visit) const {
        for (ByteReader in(ByteView(last_.bytes).subspan(last_.copy_bytes)); !in.empty();) {
            auto event = in.get<Event>();
            if (event.spilled()) event.spill.data = const_cast<std::byte*>(in.take(event.spill.size).data());
            visit(event);
        }
    }

    /// Frees what no rollback can need any more.
    void collect(const Key& committed) {
        const auto needed = std::find_if(older_.begin(), older_.end(),
                                         [&](const Stretch& old) { return !(old.latest < committed); });
        for (auto old = older_.begin(); old != needed; ++old) older_bytes_ -= old->bytes.size();
        older_.erase(older_.begin(), needed);
        if (!is_current_ && (last_.events == 0 || last_.latest < committed)) last_ = {};
    }

private:
    struct Stretch {
        Bytes bytes;  // the copy, and then each event with its payload
        std::size_t copy_bytes = 0;
        std::size_t events = 0;
        /// No event in it is later.
        Key latest = Key::first();
    };

    Stretch last_;
    bool is_current_ = false;
    std::size_t older_bytes_ = 0;
    std::vector<Stretch> older_;
};

}  // namespace lazywarp::detail
