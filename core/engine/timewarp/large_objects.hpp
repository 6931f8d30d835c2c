#pragma once

#include "core/kernel/kernel.hpp"
#include "core/results/counters.hpp"
#include "core/state/object_log.hpp"

namespace lazywarp::detail {

/// A rank's objects that are dear to copy. Such an object keeps a standing copy and logs its events, and the
/// checkpoint stack has only a mark. A rollback shortens the log; when the object is next needed, it is
/// loaded from the copy and coasts through the rest, alone.
///
/// A new copy costs C, and coasting costs e for each event. If one event in 1/p needs a restore, the best
/// interval between copies is the root of 2C/pe. All three are measured, and an object for which that is
/// short goes back to the stack for a while.
class LargeObjects {
public:
    struct alignas(64) Object {
        ObjectLog log;
        ObjectId id = 0;
        /// Events between two copies or, while the log is not current, before the next try.
        std::uint32_t interval = 0;
        bool is_stale = false;
        bool is_listed = false;
        float copy_seconds = 0;
        float event_seconds = 0;
    };

    LargeObjects(const Kernel& kernel, comm::Transport& clock, std::size_t memory_limit, Counters& counters)
        : kernel_(kernel), clock_(clock), memory_limit_(memory_limit), counters_(counters) {}

    /// Null unless it has been adopted.
    Object* find(ObjectId id) const {
        return objects_.empty() ? nullptr : objects_[kernel_.objects.placement().local_index(id)].get();
    }
    /// For an event that will soon run. Where its log ends is known only a few events later.
    void prefetch(ObjectId id) {
        Object* const large = find(id);
        if (large == nullptr) return;
        __builtin_prefetch(large, 1);
        __builtin_prefetch(&large->interval, 1);
        if (Object* const nearer = std::exchange(coming_[turn_++ % coming_.size()], large))
            nearer->log.prefetch();
    }
    /// After a checkpoint of this size on the stack.
    void consider(const ObjectRef& object, const Event& event, std::size_t checkpoint_bytes) {
        if (is_worth_a_try(object, event, checkpoint_bytes)) adopt(event.target);
    }

    /// Before an event that may be undone. Returns the bytes of its mark, or 0 if it needs a checkpoint after
    /// all.
    std::size_t mark(Object& large, const ObjectRef& object, const Event& event) {
        refresh(large);
        if (!has_room(large) && !renew(large, object, event)) return 0;
        ++marks_;
        return add(large, event);
    }
    /// After such an event.
    void after_event(Object& large) {
        if (timed_ != nullptr) [[unlikely]] {
            finish_timing();
        }
        if (kernel_.shared.was_used()) [[unlikely]] {
            after_shared_use(large.id);
        }
    }
    /// Before an event that will never be undone. The object's log, if it has one, must still lead to its
    /// state.
    [[gnu::always_inline]] void before_safe_event(const Event& event) {
        if (current_logs_ > 0) log_safe_event(event);
    }
    /// An event that has used shared objects cannot run again, as its versions may be gone by then.
    void after_shared_use(ObjectId id);

    void undo(Object& large, std::size_t mark_bytes);
    /// Before the object is changed by anything but an event in its log.
    void interrupt(Object& large);
    void interrupt_all();

    /// Gives every object the state that rollbacks have left it with.
    void refresh_all();
    /// No event before this key will be undone.
    void collect(const Key& committed);
    /// Frees all that is not needed for uncommitted events.
    void shed();

    std::size_t bytes() const { return bytes_; }
    /// Spent on restoring and coasting so far.
    double repair_seconds() const { return repair_seconds_; }

private:
    /// For so many events, an object whose log has not paid stays on the stack.
    static constexpr std::uint32_t long_rest = 256;

    bool is_worth_a_try(const ObjectRef& object, const Event& event, std::size_t checkpoint_bytes) const {
        constexpr std::size_t cached_bytes = std::size_t{16} << 20;
        const bool is_const = object.layout->reaches[event.kind()] == Reach::hardly_anything;
        return checkpoint_bytes >= (object.layout->type.plain ? 1024U : 320U) ||
               (is_const && bytes_ < cached_bytes);
    }
    static bool has_room(const Object& large) {
        return large.log.is_current() && large.log.events() < large.interval &&
               large.log.event_bytes() < 2 * large.log.copy().size() + 2048;
    }
    std::size_t add(Object& large, const Event& event) {
        const std::size_t size = large.log.add_event(event);
        bytes_ += size;
        return size;
    }
    void refresh(Object& large) {
        if (large.is_stale) [[unlikely]] {
            coast(large);
        }
    }

    void log_safe_event(const Event& event);
    void adopt(ObjectId id);
    bool renew(Object& large, const ObjectRef& object, const Event& event);
    double best_interval(const Object& large) const;
    void finish_timing();
    void coast(Object& large);
    template <class Change>
    void change(Object& large, Change apply);

    Kernel kernel_;
    comm::Transport& clock_;
    std::size_t memory_limit_;
    Counters& counters_;

    std::vector<std::unique_ptr<Object>> objects_;  // by local index, once there is any
    std::vector<Object*> with_leftovers_;
    std::array<Object*, 4> coming_{};
    std::size_t turn_ = 0;
    Key committed_ = Key::first();
    std::size_t bytes_ = 0;
    std::size_t current_logs_ = 0;

    Object* timed_ = nullptr;  // whose event is being timed
    double timed_from_ = 0;
    double repair_seconds_ = 0;
    // How often marks have lately needed a restore. Both are halved now and then, and start from a guess.
    std::uint64_t marks_ = 4096;
    double restores_ = 4;
};

}  // namespace lazywarp::detail
