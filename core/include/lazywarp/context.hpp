#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/object_header.hpp>
#include <lazywarp/detail/originals.hpp>
#include <lazywarp/detail/padding.hpp>
#include <lazywarp/process_handle.hpp>
#include <lazywarp/random.hpp>
#include <lazywarp/scope.hpp>
#include <lazywarp/shared.hpp>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>

namespace lazywarp {

class ProcessContext;

namespace detail {

class PayloadPool;
class SpaceTimeMemory;
class ProcessRunner;
class RunningEvent;

/// An object's id as an argument of `spawn` or `fork`. A real number in its place is most likely a delay, so
/// the compiler warns of one.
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

// These are defined in archive.hpp and routines.hpp. Only models need those, so the engines compile without
// Boost.Serialization.
template <class T>
void save(Bytes& out, const T& value);
template <class T>
void pack_item(Bytes& out, const T& item, Originals* originals);
template <class T>
T unpack_item(ByteView item, Originals* originals);
template <class P>
struct ProcessType;

}  // namespace detail

/// Names an event that has been sent, for `Context::retract`. It can be copied, and kept as a member. A
/// default handle is empty, and names no event.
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

    // The event's key. A negative time marks an empty handle.
    Time time_ = -1;
    std::uint32_t depth_ = 0;
    /// The sender, if it is the target too. No other event can be retracted.
    ObjectId owner_ = no_owner;
    std::uint64_t count_ = 0;
};

/// What an object's `start` and its handlers can do in the simulation. It is valid until they return.
///
/// A handler may run, be undone, and run again. All that it does through its context is undone with it, or
/// waits until the event *commits*, which is when nothing can undo it any more.
///
/// A *model error* is an exception, like one that the handler throws itself. It is forgotten if the event is
/// undone. Otherwise it ends the run, with a message that names the object, the time and the event.
class Context : public Scope {
public:
    /// Returns this object's own random stream, or in a process that of the process. The stream depends only
    /// on the seed and on whose it is. Take it by reference, as a copy would repeat its draws.
    detail::OwnRandom& random() { return static_cast<detail::OwnRandom&>(*random_); }
    /// Returns a fresh stream for one purpose at this object, as in `ctx.random("arrivals").exponential(2)`.
    /// The n-th call with a name gives the same numbers whatever else is drawn, so two designs can be
    /// compared on the same customers. The stream may be kept for more draws.
    Random random(std::string_view name);

    /// Has `target` handle a copy of `event` after `delay`. The delay may be 0, and infinity means never. The
    /// event is a plain struct, a std::string, or a type with a `serialize`.
    ///
    /// It is a model error if the target does not exist or has no handler for the event, or if the delay is
    /// negative, not a number, or shorter than the model's lookahead or links allow.
    template <class E>
    [[gnu::always_inline]] EventHandle send(ObjectId target, Time delay, const E& event) {
        const Time time = time_after(target, delay, detail::kind_of<E>);
        return add_typed_event(target, time, event);
    }

    /// Like `send`, but for a given time, which must be now or later. Use it where you have worked out the
    /// time, since `time - now()` would be rounded.
    template <class E>
    [[gnu::always_inline]] EventHandle send_at(ObjectId target, Time time, const E& event) {
        // The test is for a good time, and is negated, so that NaN fails it.
        if (!(time >= now_ + lookahead_ || (time >= now_ && target == self_)) || target >= object_count_)
            [[unlikely]] {
            reject_send_at(target, time, detail::kind_of<E>);
        }
        // Adding 0 turns -0 into +0, so that equal times have equal bits.
        return add_typed_event(target, time + 0.0, event);
    }

    /// The target comes first. These make it a compile error to swap it with the delay or the time.
    template <std::floating_point Delay, class... Rest>
    void send(Delay delay, Rest... rest) = delete;
    template <std::floating_point When, class... Rest>
    void send_at(When time, Rest... rest) = delete;

    /// Takes back an event that this object has sent to itself, and empties the handle. Returns false if the
    /// handle is empty, or the event has already run or been retracted. The handle of any other event is a
    /// model error. For a timeout, a `Timer` is much cheaper.
    bool retract(EventHandle& handle);

    /// Starts a copy of `process` at the object `at`, after `delay`.
    template <class P>
    void spawn(detail::Target at, const P& process, Time delay = 0) {
        keep_original(process);
        detail::ProcessType<P>::spawn(*this, at.id, process, delay);
    }

    /// Like `spawn`, but returns a handle, with which the process can be interrupted or joined. To be found
    /// wherever it is, such a process costs an extra event each time that it waits at another object.
    template <class P>
    ProcessHandle fork(detail::Target at, const P& process, Time delay = 0) {
        keep_original(process);
        return detail::ProcessType<P>::fork(*this, at.id, process, delay);
    }

    /// Ends the present wait of a process or, if it is between two waits, its next. The process gets a copy
    /// of `cause`, and any text as a std::string. Nothing happens to a process that has ended.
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
    /// The same without a cause.
    void interrupt(ProcessHandle process) { send_interrupt(process, {}); }

    /// Ends the run. The other events of this instant still run. In a model that declares a lookahead or
    /// links, so do those up to the longest of these delays later. The run thus ends at the same event on
    /// every engine.
    void stop();

    // Statistics by name, for the whole model. They count when the event commits, so they add nothing to the
    // state that is saved, and cannot be read during the run. A value that is not finite is a model error.

    /// Adds an observation. The results are `name`, which is the mean of all observations, and their
    /// quantiles `name_p50`, `name_p95` and `name_p99`.
    void tally(std::string_view name, double value);
    /// Adds `amount` to the result `name`.
    void count(std::string_view name, double amount = 1);
    /// Adds `change` to a level that starts at 0. The result `name` is the level's time-weighted mean.
    void level(std::string_view name, double change);

    // Shared objects, which any handler may read and write, on whichever rank it runs. A `start` may only
    // make them.

    /// Makes a shared object with a copy of `value`, and returns its handle. It exists from this event on.
    template <class T>
    Shared<T> make(const T& value) {
        scratch_.clear();
        detail::save(scratch_, value);
        return Shared<T>(make_shared_object(*detail::SharedTypeOf<T>::type, scratch_));
    }

    /// Returns the value that a sequential run would see at this event. The reference is valid until the
    /// handler returns.
    template <class T>
    const T& read(Shared<T> object) {
        return *static_cast<const T*>(read_shared_object(object.id_, detail::kind_of<T>));
    }

    /// Returns a new version of that value, for the handler to change. Later reads see the change, also those
    /// in this event.
    template <class T>
    T& write(Shared<T> object) {
        return *static_cast<T*>(write_shared_object(object.id_, detail::kind_of<T>));
    }

    /// Destroys a shared object. It is a model error to use it afterwards.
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

    /// A delay above 0 that was too short to change the time at which it was given.
    struct LostDelay {
        Time time = 0;
        Time delay = 0;
    };

    // Sending. In these functions, `kind` may have the flags of `EventId` in it.

    /// Returns the time of an event with this delay, and throws if it may not be sent.
    [[gnu::always_inline]] Time time_after(ObjectId target, Time delay, detail::Kind kind) {
        const Time time = now_ + delay;
        // The test is for a good delay, and is negated, so that NaN fails it.
        if (!(delay >= lookahead_ || (delay >= 0 && target == self_)) || target >= object_count_)
            [[unlikely]] {
            reject_send(target, delay, kind);
        }
        // With `&` there is one branch, which is hardly ever taken. With `&&` there would be another that
        // depends on whether the delay is 0.
        if ((time == now_) & (delay > 0)) [[unlikely]] {
            lost_delay_ = {now_, delay};
        }
        return time;
    }

    /// Sends an event whose target and time have been checked. A small plain payload lies in the event, a
    /// large one is copied straight into the pool, and any other is serialised first.
    template <class E>
    [[gnu::always_inline]] EventHandle add_typed_event(ObjectId target, Time time, const E& event) {
        static_assert(!std::is_array_v<E> && !std::is_pointer_v<E> && !std::is_same_v<E, std::string_view>,
                      "lazywarp: an event must own its data; send a std::string or a struct");
        EventHandle handle;
        if constexpr (std::is_trivially_copyable_v<E> && sizeof(E) <= detail::Event::inline_bytes) {
            detail::Event::Payload payload{};
            if constexpr (!std::is_empty_v<E>) detail::copy_canonically(payload.data(), event);
            const detail::Event& sent = add_event(target, time, detail::kind_of<E>, payload);
            handle = handle_of(sent);
        } else if constexpr (std::is_trivially_copyable_v<E>) {
            detail::Event& sent = add_event(target, time, detail::kind_of<E>, detail::Event::Payload{});
            handle = handle_of(sent);
            detail::copy_canonically(room_for_payload(sent, sizeof event), event);
        } else {
            keep_original(event);
            scratch_.clear();
            detail::save(scratch_, event);
            const detail::Event& sent =
                add_event(target, time, detail::kind_of<E>, detail::ByteView(scratch_));
            handle = handle_of(sent);
        }
        if (header_->marks_own_events()) [[unlikely]] {
            if (target == self_) mark_own_event(sent_.back());
        }
        return handle;
    }

    /// Gives a new event its key and its stamp, and appends it to `sent_`.
    [[gnu::always_inline]] detail::Event& add_event(ObjectId target, Time time, detail::Kind kind,
                                                    const detail::Event::Payload& payload) {
        detail::Event& event = *sent_.extend(1);
        // A child at its parent's time has a greater depth, and so still follows it in the order of keys.
        const std::uint32_t depth = time == now_ ? child_depth_ : 0;
        const std::uint64_t count_and_kind = (header_->sends << detail::Key::kind_bits) | kind;
        const detail::EventId id{{time, depth, self_, count_and_kind}, target, stamp_};
        ++header_->sends;
        ++stamp_;
        event.assign(id, payload);
        return event;
    }
    /// The same for a payload of any size.
    detail::Event& add_event(ObjectId target, Time time, detail::Kind kind, detail::ByteView payload);
    /// Gives the event room in the pool for a payload of this size, and returns where that is.
    std::byte* room_for_payload(detail::Event& event, std::size_t size);
    /// Sends an event whose payload the caller has yet to write.
    [[gnu::always_inline]] detail::Event& open_event(ObjectId target, Time delay, detail::Kind kind) {
        return add_event(target, time_after(target, delay, kind), kind, detail::Event::Payload{});
    }
    detail::Event& send_bytes(ObjectId target, Time delay, detail::Kind kind, detail::ByteView payload) {
        return add_event(target, time_after(target, delay, kind), kind, payload);
    }
    void send_interrupt(ProcessHandle process, detail::ByteView cause);
    [[noreturn]] void reject_send(ObjectId target, Time delay, detail::Kind kind) const;
    [[noreturn]] void reject_send_at(ObjectId target, Time time, detail::Kind kind) const;

    // Retraction, which core/process/retraction.cpp explains.
    void mark_own_event(const detail::Event& event);
    detail::Key key_of_retraction(const EventHandle& victim) const;
    bool has_run(const EventHandle& handle) const;
    void send_retraction(const EventHandle& victim);

    // Shared objects. These are defined in core/stm/.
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

    /// For --check: keeps a copy of the event or process that is about to be sent.
    template <class T>
    void keep_original(const T& value) {
        if (originals_ != nullptr) [[unlikely]] {
            originals_->sent.push_back({header_->sends, detail::Originals::copy_of(value)});
        }
    }

    /// The running event. It is null in `start`.
    const detail::Event* event_ = nullptr;
    detail::ObjectHeader* header_ = nullptr;
    /// The stream of the running object or process.
    Random* random_ = nullptr;
    /// The depth of an event that is sent for the present time.
    std::uint32_t child_depth_ = 0;
    /// The stamp of the next event that this rank sends. It is never rolled back.
    std::uint32_t stamp_ = 0;
    std::uint64_t seed_ = 0;
    /// The least delay to any other object. It is 0 where `LinkCheck` checks the delays instead.
    Time lookahead_ = 0;
    /// The last one, for the note on a model whose time stands still.
    LostDelay lost_delay_;
    /// Whether any event has called `stop`, even one that was undone.
    bool has_stopped_ = false;
    /// Whether new processes get the random streams that they had under checkpoint format 1.
    bool has_format_1_streams_ = false;
    /// Whether a `start` is running again, to restore its object.
    bool is_starting_again_ = false;
    /// What the handler has sent, until the engine takes it.
    detail::Tape<detail::Event> sent_;
    /// Room in which to serialise a value. It is kept, so that a send needs no allocation.
    detail::Bytes scratch_;
    detail::PayloadPool* payloads_ = nullptr;
    detail::SpaceTimeMemory* shared_ = nullptr;
    /// Null without --check.
    detail::Originals* originals_ = nullptr;
    /// How far beyond its own event `stop` ends the run.
    Time reach_of_stop_ = 0;
    /// How often the running `start` has called `random` with each name, by the hash of the name.
    std::map<std::uint64_t, std::uint64_t> calls_in_start_;
};

}  // namespace lazywarp
