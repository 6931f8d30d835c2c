// Context::retract. A handle is a plain value that may have been copied, so the object's annex remembers
// which of its events can still be retracted.
//
// An object begins by marking the events that it retracts, and keeps each mark until the event's time has
// passed. There may be no end to those, as when it keeps putting off a distant alarm. So once it has many
// marks, it turns their meaning round: it marks each event that it sends itself from then on, and a
// retraction erases the mark.

#include <lazywarp/context.hpp>
#include <lazywarp/error.hpp>
#include <limits>

#include "core/process/running_event.hpp"

namespace lazywarp {
namespace detail {
namespace {

/// One object's marks. Each is a note with an event's count in its key, and holds that event's time.
class EventMarks {
public:
    explicit EventMarks(Context& context)
        : running_(context), head_(running_.note_as<Head>(head_key).value_or(Head{})) {}

    /// Notes that an event that has not run is retracted. Returns false if it has been retracted before.
    bool retract(std::uint64_t count, Time time) {
        const bool is_marked = running_.note(key_of(count)).has_value();
        if (count >= head_.pending_from) {
            running_.erase_note(key_of(count));
            return is_marked;
        }
        if (is_marked) return false;
        mark(count, time);
        return true;
    }

    void mark(std::uint64_t count, Time time) {
        running_.set_note(key_of(count), time);
        if (running_.object().annex().size(QueueSet::notes) >= head_.notes_for_a_sweep) sweep();
    }

private:
    /// A sweep looks at every mark, so the next is due when the notes have doubled and grown by this many
    /// more. That keeps the cost for each mark constant, also where there are few.
    static constexpr std::uint64_t least_notes_for_a_sweep = 8;
    /// With more live marks than this, the object marks its pending events instead. That bounds the marks by
    /// the number of those, but costs a note for each event that it sends itself.
    static constexpr std::uint64_t most_retraction_marks = 64;
    /// The note that holds the `Head` comes just before the marks.
    static constexpr Place head_key{event_marks_order, -1};

    struct Head {
        /// From this count on, a mark means that the event is pending. Below it, a mark means that the event
        /// is retracted.
        std::uint64_t pending_from = std::numeric_limits<std::uint64_t>::max();
        std::uint64_t notes_for_a_sweep = least_notes_for_a_sweep;
    };

    static Place key_of(std::uint64_t count) { return {event_marks_order, static_cast<std::int64_t>(count)}; }

    void sweep() {
        QueueSet& annex = running_.object().annex();
        const std::uint64_t live_marks = drop_past_marks(annex);
        ObjectHeader& header = running_.object().header();
        if (live_marks > most_retraction_marks && !header.marks_own_events()) {
            header.start_marking_own_events();
            head_.pending_from = header.sends;
        }
        head_.notes_for_a_sweep = 2 * annex.size(QueueSet::notes) + least_notes_for_a_sweep;
        running_.set_note(head_key, head_);
    }

    /// Erases the marks whose time has passed, and returns how many are left.
    std::uint64_t drop_past_marks(QueueSet& annex) const {
        std::uint64_t kept = 0;
        auto record = annex.from(QueueSet::notes, key_of(0));
        while (record && record->place.order == event_marks_order) {
            const Place place = record->place;
            const auto time = ByteReader(record->bytes).get<Time>();
            if (time < running_.now()) {
                annex.erase(QueueSet::notes, place);
            } else {
                ++kept;
            }
            record = annex.after(QueueSet::notes, place);
        }
        return kept;
    }

    RunningEvent running_;
    Head head_;
};

}  // namespace
}  // namespace detail

bool Context::retract(EventHandle& handle) {
    const EventHandle victim = handle;
    handle = {};
    if (is_empty(victim)) return false;
    if (victim.owner_ != self_) throw Error("it retracted an event that it had not sent to itself");
    if (has_run(victim)) return false;
    const bool was_pending = detail::EventMarks(*this).retract(victim.count_, victim.time_);
    if (!was_pending) return false;
    send_retraction(victim);
    return true;
}

void Context::mark_own_event(const detail::Event& event) {
    detail::EventMarks(*this).mark(event.count(), event.time);
}

// This is the victim's key with the lowest kind, so it comes just before the victim.
detail::Key Context::key_of_retraction(const EventHandle& victim) const {
    return {victim.time_, victim.depth_, self_,
            victim.count_ << detail::Key::kind_bits | detail::retraction_kind};
}

bool Context::has_run(const EventHandle& handle) const {
    return event_ != nullptr && key_of_retraction(handle) < *event_;
}

// A retraction is an event too, so every engine can undo it. When it comes up, it makes the object pass over
// the victim, which is next. Its payload is a clock just beyond the event that made it.
void Context::send_retraction(const EventHandle& victim) {
    detail::Event& retraction = *sent_.extend(1);
    const detail::EventId id{key_of_retraction(victim), self_, stamp_};
    ++stamp_;
    retraction = {id, {}};
    detail::copy_canonically(retraction.bytes.data(), detail::Clock{now_, child_depth_});
}

}  // namespace lazywarp
