#pragma once

#include <lazywarp/detail/originals.hpp>
#include <lazywarp/detail/padding.hpp>
#include <lazywarp/process_handle.hpp>
#include <lazywarp/random.hpp>
#include <lazywarp/scope.hpp>
#include <lazywarp/shared.hpp>
#include <map>

namespace lazywarp {

class ProcessContext;

namespace detail {

class PayloadPool;
class SpaceTimeMemory;
class ProcessRunner;
class RunningEvent;

/// The part of an object's state that the engine keeps. It is saved and rolled back with the rest.
struct ObjectHeader {
    Random random;
    std::uint64_t sends = 0;
    /// Checkpoints fix the header's size, so this has two things in it. Use the functions below.
    std::uint64_t retractions = ~std::uint64_t{0};

    /// The count of the object's own event whose retraction ran last.
    std::uint64_t retracted() const { return retractions & count_bits; }
    void set_retracted(std::uint64_t count) { retractions = (retractions & ~count_bits) | count; }
    /// Whether `Context::retract` needs a mark of each event that the object sends itself.
    bool marks_own_events() const { return (retractions & ~count_bits) == marking; }
    void start_marking_own_events() { retractions = marking | retracted(); }

    static constexpr std::uint64_t count_bits = ~std::uint64_t{0} >> Key::kind_bits;
    static constexpr std::uint64_t marking = count_bits + 1;
};

/// An object's id as an argument. A real number in its place is most likely a time.
struct Target {
    template <std::convertible_to<ObjectId> Id>
    Target(const Id& object) : id(static_cast<ObjectId>(object)) {}
    template <std::convertible_to<ObjectId> Id>
    requires std::floating_point<Id>
    [[deprecated("a real number stands where an object's id belongs; are the arguments swapped?")]] Target(
        const Id& object)
        : id(static_cast<ObjectId>(object)) {}
    Target() = default;

    ObjectId id = 0;
};

// Defined in archive.hpp and routines.hpp, which the engines can do without.
template <class T>
void save(Bytes& out, const T& value);
template <class T>
void pack_item(Bytes& out, const T& item, Originals* originals);
template <class T>
T unpack_item(ByteView item, Originals* originals);
template <class P>
struct ProcessType;

}  // namespace detail

/// Names an event that has been sent. A default one names none.
class EventHandle {
public:
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & time_ & depth_ & owner_ & count_;
        // clang-format on
    }

private:
    friend class Context;
    static constexpr ObjectId no_owner = ~ObjectId{0};

    Time time_ = -1;
    std::uint32_t depth_ = 0;
    ObjectId owner_ = no_owner;  // the sender, if it is the target too
    std::uint64_t count_ = 0;
};

/// A handler's view of the simulation. It is valid until the handler returns.
class Context : public Scope {
public:
    /// This object's own stream, which depends on the seed and the object's id alone.
    detail::OwnRandom& random() { return static_cast<detail::OwnRandom&>(*random_); }
    /// A stream for one purpose at this object, as in `ctx.random("arrivals").exponential(2)`. The n-th call
    /// with a name gives the same numbers whatever else is drawn, so two designs can meet the same customers.
    Random random(std::string_view name);

    /// Has `target` handle a copy of `event` after `delay`, which may be 0.
    /// An unknown target, or a delay that is negative or not a number, is a model error.
    template <class E>
    [[gnu::always_inline]] EventHandle send(ObjectId target, Time delay, const E& event) {
        return send_checked(target, time_after(target, delay, detail::kind_of<E>), event);
    }

    /// The same, at a time. That is exact where `time - now()` would be rounded.
    template <class E>
    [[gnu::always_inline]] EventHandle send_at(ObjectId target, Time time, const E& event) {
        if (!(time >= now_ + lookahead_ || (time >= now_ && target == self_)) || target >= object_count_)
            [[unlikely]] {
            reject_send_at(target, time, detail::kind_of<E>);
        }
        return send_checked(target, time + 0.0, event);  // the sum is never -0
    }

    /// The target comes first.
    template <std::floating_point Delay, class... Rest>
    void send(Delay delay, Rest... rest) = delete;
    template <std::floating_point When, class... Rest>
    void send_at(When time, Rest... rest) = delete;

    /// Takes back an event that this object has sent to itself, and empties the handle.
    /// False if the handle is empty, or the event has run or been retracted.
    bool retract(EventHandle& handle);

    /// Starts a copy of `process` at an object, after `delay`.
    template <class P>
    void spawn(detail::Target at, const P& process, Time delay = 0) {
        keep_original(process);
        detail::ProcessType<P>::spawn(*this, at.id, process, delay);
    }

    /// The same, and returns a handle. Such a process can be found wherever it is, which costs an event each
    /// time that it waits at another object.
    template <class P>
    ProcessHandle fork(detail::Target at, const P& process, Time delay = 0) {
        keep_original(process);
        return detail::ProcessType<P>::fork(*this, at.id, process, delay);
    }

    /// Ends the present wait of a process or, if it is between two, its next. Nothing happens to one that has
    /// ended. A text arrives as a std::string.
    template <class Cause>
    void interrupt(ProcessHandle process, const Cause& cause) {
        detail::Bytes packed;
        if constexpr (std::is_convertible_v<Cause, std::string_view>) {
            detail::pack_item(packed, std::string(cause), originals_);
        } else {
            detail::pack_item(packed, cause, originals_);
        }
        send_interrupt(process, packed);
    }
    void interrupt(ProcessHandle process) { send_interrupt(process, {}); }

    /// Ends the run once all events of this instant have run or, in a model that declares a lookahead or
    /// links, those up to the longest of these delays later.
    void stop();

    // Statistics by name, for the whole model. They count once the event commits, and cannot be read before
    // the end.

    /// An observation. The results are their mean, and `name_p50`, `name_p95` and `name_p99`.
    void tally(std::string_view name, double value);
    /// Adds to the result `name`.
    void count(std::string_view name, double amount = 1);
    /// Changes a level that starts at 0. The result is its time-weighted mean.
    void level(std::string_view name, double change);

    /// Makes a shared object in space-time memory, which exists from this event on.
    template <class T>
    Shared<T> make(const T& value) {
        scratch_.clear();
        detail::save(scratch_, value);
        return Shared<T>(make_shared_object(*detail::SharedTypeOf<T>::type, scratch_));
    }

    /// The value that a sequential run would see at this event. The reference lasts until the handler
    /// returns.
    template <class T>
    const T& read(Shared<T> object) {
        return *static_cast<const T*>(read_shared_object(object.id_, detail::kind_of<T>));
    }

    /// A new version, which starts as a copy of that value. Later reads, also in this event, see it.
    template <class T>
    T& write(Shared<T> object) {
        return *static_cast<T*>(write_shared_object(object.id_, detail::kind_of<T>));
    }

    /// Ends the object's existence.
    template <class T>
    void unmake(Shared<T> object) {
        unmake_shared_object(object.id_, detail::kind_of<T>);
    }

protected:
    Context() = default;
    ~Context() = default;

private:
    friend class detail::Executor;
    friend class detail::ProcessRunner;
    friend class detail::RunningEvent;
    friend class ProcessContext;

    /// The time of an event with this delay, if it may be sent. Here and below, `kind` may have the flags of
    /// `Event` in it.
    [[gnu::always_inline]] Time time_after(ObjectId target, Time delay, detail::Kind kind) {
        const Time time = now_ + delay;
        if (!(delay >= lookahead_ || (delay >= 0 && target == self_)) || target >= object_count_)
            [[unlikely]] {
            reject_send(target, delay, kind);
        }
        if ((time == now_) & (delay > 0)) [[unlikely]] {
            lost_delay_ = {now_, delay};
        }
        return time;
    }

    template <class E>
    [[gnu::always_inline]] EventHandle send_checked(ObjectId target, Time time, const E& event) {
        static_assert(!std::is_array_v<E> && !std::is_pointer_v<E> && !std::is_same_v<E, std::string_view>,
                      "lazywarp: an event must own its data; send a std::string or a struct");
        EventHandle handle;
        if constexpr (std::is_trivially_copyable_v<E> && sizeof(E) <= detail::Event::inline_bytes) {
            detail::Event::Payload payload{};
            if constexpr (!std::is_empty_v<E>) detail::copy_canonically(payload.data(), event);
            handle = handle_of(add_event(target, time, detail::kind_of<E>, payload));
        } else if constexpr (std::is_trivially_copyable_v<E>) {
            detail::Event& sent = add_event(target, time, detail::kind_of<E>, detail::Event::Payload{});
            handle = handle_of(sent);
            detail::copy_canonically(room_for_payload(sent, sizeof event), event);
        } else {
            keep_original(event);
            scratch_.clear();
            detail::save(scratch_, event);
            handle = handle_of(add_event(target, time, detail::kind_of<E>, detail::ByteView(scratch_)));
        }
        if (header_->marks_own_events()) [[unlikely]] {
            if (target == self_) mark_own_event(sent_.back());
        }
        return handle;
    }

    [[gnu::always_inline]] detail::Event& add_event(ObjectId target, Time time, detail::Kind kind,
                                                    const detail::Event::Payload& payload) {
        detail::Event& event = *sent_.extend(1);
        event.assign({{time, time == now_ ? child_depth_ : 0, self_,
                       header_->sends++ << detail::Key::kind_bits | kind},
                      target,
                      stamp_++},
                     payload);
        return event;
    }
    detail::Event& add_event(ObjectId target, Time time, detail::Kind kind, detail::ByteView payload);
    std::byte* room_for_payload(detail::Event& event, std::size_t size);
    [[gnu::always_inline]] detail::Event& open_event(ObjectId target, Time delay, detail::Kind kind) {
        return add_event(target, time_after(target, delay, kind), kind, detail::Event::Payload{});
    }
    detail::Event& send_bytes(ObjectId target, Time delay, detail::Kind kind, detail::ByteView payload) {
        return add_event(target, time_after(target, delay, kind), kind, payload);
    }
    void send_interrupt(ProcessHandle process, detail::ByteView cause);
    [[noreturn]] void reject_send(ObjectId target, Time delay, detail::Kind kind) const;
    [[noreturn]] void reject_send_at(ObjectId target, Time time, detail::Kind kind) const;

    void mark_own_event(const detail::Event& event);
    detail::Key key_of_retraction(const EventHandle& victim) const;
    bool has_run(const EventHandle& handle) const;
    void send_retraction(const EventHandle& victim);

    detail::SharedId make_shared_object(const detail::SharedType& type, detail::ByteView saved);
    const void* read_shared_object(const detail::SharedId& id, detail::Kind kind);
    void* write_shared_object(const detail::SharedId& id, detail::Kind kind);
    void unmake_shared_object(const detail::SharedId& id, detail::Kind kind);

    static bool is_empty(const EventHandle& handle) { return handle.time_ < 0; }
    static EventHandle handle_of(const detail::Event& event) {
        EventHandle handle;
        handle.time_ = event.time;
        handle.depth_ = event.depth;
        if (event.target == event.sender) handle.owner_ = event.sender;
        handle.count_ = event.count();
        return handle;
    }

    template <class T>
    void keep_original(const T& value) {
        if (originals_ != nullptr) [[unlikely]] {
            originals_->sent.emplace_back(header_->sends, detail::Originals::copy_of(value));
        }
    }

    const detail::Event* event_ = nullptr;  // null outside events
    detail::ObjectHeader* header_ = nullptr;
    Random* random_ = nullptr;
    std::uint32_t child_depth_ = 0;
    std::uint32_t stamp_ = 0;
    std::uint64_t seed_ = 0;
    Time lookahead_ = 0;
    std::pair<Time, Time> lost_delay_;  // when a delay was last too short to change the time, and that delay
    bool has_stopped_ = false;          // in any event, also one that was undone
    bool has_first_streams_ = false;    // as processes had under checkpoint format 1
    bool is_starting_again_ = false;
    detail::Tape<detail::Event> sent_;
    detail::Bytes scratch_;
    detail::PayloadPool* payloads_ = nullptr;
    detail::SpaceTimeMemory* shared_ = nullptr;
    detail::Originals* originals_ = nullptr;
    Time reach_of_stop_ = 0;
    /// Of `random`, by the hash of the name.
    std::map<std::uint64_t, std::uint64_t> calls_in_start_;
};

}  // namespace lazywarp
