#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "comm/transport.hpp"
#include "core/kernel/kernel.hpp"
#include "core/results/counters.hpp"
#include "core/state/object_log.hpp"

namespace lazywarp::detail {

/// Periodic state saving for those of a rank's objects that are dear to copy. The `StackSaver` hands them
/// over, which is called adopting them.
///
/// Such an object is not copied before each event. Its `ObjectLog` has an older copy, and the events that it
/// has run since. A rollback only shortens the log. When the object is next needed, it is loaded from the
/// copy and *coasts*: it runs the events of the log again, and what they send is dropped.
///
/// If a new copy costs C, coasting costs e for each event, and a share p of the events needs a restore, then
/// the best interval between copies is the square root of 2C/pe events. All three are measured. An object
/// whose interval comes out short *rests*: it is saved on the checkpoint stack for a while, and is then tried
/// again.
class LargeObjects {
public:
    /// What is kept for an adopted object.
    struct alignas(64) Object {
        ObjectLog log;
        ObjectId id = 0;
        /// While the log is current, this is the number of events between two copies. Otherwise it is the
        /// number for which the object still rests.
        std::uint32_t interval = 0;
        /// Whether a rollback has shortened the log, and the object has yet to coast.
        bool is_stale = false;
        /// Whether it is in `with_leftovers_`.
        bool is_listed = false;
        // The estimates of C and e, which are 0 until they have been measured.
        float copy_seconds = 0;
        float event_seconds = 0;
    };

    /// Only the `seconds` of `clock` are used.
    LargeObjects(const Kernel& kernel, comm::Transport& clock, std::size_t memory_limit, Counters& counters)
        : kernel_(kernel),
          clock_(clock),
          most_bytes_(memory_limit / parts_of_the_memory_limit),
          counters_(counters) {}

    /// Null unless the object has been adopted.
    Object* find(ObjectId id) const {
        return objects_.empty() ? nullptr : objects_[kernel_.objects.placement().local_index(id)].get();
    }
    /// Starts to fetch an object's record for an event that is soon to run. Only that record says where the
    /// log ends, so the log is fetched a few calls later.
    void prefetch(ObjectId id) {
        Object* const large = find(id);
        if (large == nullptr) return;
        __builtin_prefetch(large, 1);
        __builtin_prefetch(&large->interval, 1);
        Object*& slot = prefetched_[prefetch_count_ % prefetched_.size()];
        Object* const oldest = slot;
        slot = large;
        ++prefetch_count_;
        if (oldest != nullptr) oldest->log.prefetch();
    }
    /// Called when an object that is not adopted has put a checkpoint of this size on the stack.
    void adopt_if_dear(const ObjectRef& object, const Event& event, std::size_t checkpoint_bytes) {
        if (is_dear(object, event, checkpoint_bytes)) adopt(event.target);
    }

    /// Called before a speculative event. Returns the bytes that the event takes in the object's log, or 0
    /// if the object rests, and so needs a checkpoint on the stack after all.
    std::size_t try_to_log(Object& large, const ObjectRef& object, const Event& event) {
        coast_if_stale(large);
        if (!has_room(large)) {
            const bool has_new_copy = try_to_copy(large, object, event);
            if (!has_new_copy) return 0;
        }
        ++logged_events_;
        return add_to_log(large, event);
    }
    /// Called after an event that `try_to_log` has logged.
    void after_logged_event(Object& large) {
        if (timed_ != nullptr) [[unlikely]] {
            finish_timing();
        }
        if (kernel_.shared.was_used()) [[unlikely]] {
            after_shared_use(large.id);
        }
    }
    /// Called before an event that will never be undone. If its object has a current log, that must still
    /// lead to the object's state afterwards, or else end.
    [[gnu::always_inline]] void before_safe_event(const Event& event) {
        if (current_logs_ > 0) log_safe_event(event);
    }
    /// Ends the object's log and lets it rest. An event that has used shared objects cannot run again, as the
    /// versions that it read may be gone by then.
    void after_shared_use(ObjectId id);

    /// Undoes the object's last event, for which `try_to_log` returned `logged_bytes`.
    void undo(Object& large, std::size_t logged_bytes);
    /// Brings the object up to date, and notes that its log no longer leads to its state. Call it before the
    /// object is changed by anything but an event in its log.
    void end_log(Object& large);
    void end_all_logs();

    /// Lets all objects coast that rollbacks have left stale.
    void bring_all_up_to_date();
    /// Fossil collection. No event before `committed` will be undone.
    void collect(const Key& committed);
    /// Frees all that is not needed for uncommitted events.
    void shed();

    std::size_t bytes() const { return bytes_; }
    /// The time that has gone into loading copies and coasting so far.
    double repair_seconds() const { return repair_seconds_; }

private:
    /// Copies and logs take at most one such part of --memory, as they only save time.
    static constexpr std::size_t parts_of_the_memory_limit = 4;

    /// Whether a log is likely to be cheaper than a checkpoint of this size before each event.
    bool is_dear(const ObjectRef& object, const Event& event, std::size_t checkpoint_bytes) const {
        // A plain object is copied by memcpy, which is much faster for each byte than serialising is.
        constexpr std::size_t least_plain_bytes = 1024;
        constexpr std::size_t least_serialised_bytes = 320;
        // A `const` handler may change `mutable` members, so its object must be saved too. A log is the
        // cheapest way to do that whatever the size, but only while all logs together fit the cache.
        constexpr std::size_t cached_bytes = std::size_t{16} << 20;
        const bool is_const = object.layout->reaches[event.kind()] == Reach::mutable_members;
        const std::size_t least_bytes =
            object.layout->type.plain ? least_plain_bytes : least_serialised_bytes;
        return checkpoint_bytes >= least_bytes || (is_const && bytes_ < cached_bytes);
    }
    /// Whether the log can take another event without a new copy. Besides the interval, its events may not
    /// take much more memory than two copies would.
    static bool has_room(const Object& large) {
        // This lets a small copy have a log of a useful length.
        constexpr std::size_t extra_bytes = 2048;
        return large.log.is_current() && large.log.events() < large.interval &&
               large.log.event_bytes() < 2 * large.log.copy().size() + extra_bytes;
    }
    std::size_t add_to_log(Object& large, const Event& event) {
        const std::size_t size = large.log.add_event(event);
        bytes_ += size;
        return size;
    }
    void coast_if_stale(Object& large) {
        if (large.is_stale) [[unlikely]] {
            coast(large);
        }
    }

    void log_safe_event(const Event& event);
    void adopt(ObjectId id);
    /// Starts the log afresh from a new copy. Returns false, and takes none, if the object is to rest.
    bool try_to_copy(Object& large, const ObjectRef& object, const Event& event);
    bool has_log_paid(const Object& large, const ObjectRef& object, const Event& event) const;
    /// The square root of 2C/pe.
    double best_interval(const Object& large) const;
    void finish_timing();
    void coast(Object& large);
    /// Calls `change()`, which alters the object's log, and keeps the totals and `with_leftovers_` in step.
    template <class Change>
    void change_log(Object& large, Change change);

    Kernel kernel_;
    comm::Transport& clock_;
    std::size_t most_bytes_;
    Counters& counters_;

    /// By local index, with null for the objects that are not adopted. It is empty until the first is.
    std::vector<std::unique_ptr<Object>> objects_;
    /// The objects whose logs have parts that `collect` may be able to free.
    std::vector<Object*> with_leftovers_;
    /// A ring of the objects that `prefetch` was last called for. Its length gives a record time to arrive.
    std::array<Object*, 4> prefetched_{};
    std::size_t prefetch_count_ = 0;
    /// No event before this will be undone.
    Key committed_ = Key::first();
    std::size_t bytes_ = 0;
    /// The number of logs that lead to the present state of their objects.
    std::size_t current_logs_ = 0;

    /// The first event after each copy is timed. This is its object while it runs, and otherwise null.
    Object* timed_ = nullptr;
    /// The clock's seconds when that event began.
    double timed_from_ = 0;
    double repair_seconds_ = 0;
    // The ratio of these is the estimate of p, for all objects together. They start from a guess of about one
    // in a thousand, and are halved now and then, so that recent events count most.
    std::uint64_t logged_events_ = 4096;
    double restores_ = 4;
};

}  // namespace lazywarp::detail
