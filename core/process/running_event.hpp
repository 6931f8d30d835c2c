#pragma once

#include <lazywarp/detail/process_runner.hpp>

#include "core/state/layout.hpp"

namespace lazywarp::detail {

/// Where a record lies among the notes of an annex. Processes and choices are both named by an object and one
/// of its counts.
inline Place note_key(std::uint64_t count, ObjectId object, std::uint32_t slot) {
    return {static_cast<std::int64_t>(count), std::int64_t{object} << 30 | slot};
}
/// The notes of `Context::retract` and `Context::random` have these in place of a count.
inline constexpr std::int64_t event_marks_order = -1;
inline constexpr std::int64_t named_streams_order = -2;

inline ObjectId object_of(const Place& key) { return static_cast<ObjectId>(key.arrival >> 30); }
inline std::uint32_t slot_of(const Place& key) {
    return static_cast<std::uint32_t>(key.arrival & ((1 << 30) - 1));
}

/// A process has the first two, and from `first_free_slot` on those who wait for its end. A choice has its
/// claims there.
enum NoteSlot : std::uint32_t { home_slot, stay_slot, first_free_slot };
/// The last, for what a process has given as it ended.
inline constexpr std::uint32_t result_slot = (1U << 30) - 1;

inline bool is_in_slot(const Place& key, std::uint32_t slot) {
    return key.order >= 0 && slot_of(key) == slot;
}

/// The running event, as the library's own code sees it. Every context that an engine makes is a
/// `ProcessContext`.
class RunningEvent {
public:
    explicit RunningEvent(Context& context) : context_(static_cast<ProcessContext&>(context)) {}

    ProcessContext& context() const { return context_; }
    Time now() const { return context_.now(); }
    ObjectId self() const { return context_.self(); }
    ObjectRef object() const { return {reinterpret_cast<std::byte*>(context_.header_), context_.layout_}; }
    const ObjectType& type() const { return context_.layout_->type; }
    Resource& resource() const { return type().as_resource(context_.object_); }

    /// The running process, what it waits for, and an argument of its requests.
    Image& process() const { return context_.process_; }
    Request& request() const { return context_.suspended_by_; }
    ByteView argument(const Request& request) const {
        return request.argument == Request::no_argument ? ByteView() : context_.arguments_[request.argument];
    }
    /// Room to take apart one that is not running, until it is sent or parked.
    Image& other() const { return context_.other_; }

    /// Empty. It lasts until the next call.
    Bytes& spare_bytes() const {
        context_.spare_.clear();
        return context_.spare_;
    }

    /// The bytes last until the next call, or the next send of a large event.
    ByteView bytes_of(const Image& process) const {
        context_.scratch_.clear();
        process.write(context_.scratch_);
        return context_.scratch_;
    }
    EventHandle send(const Image& process, ObjectId at, Time delay, Kind flags = 0) const {
        return Context::handle_of(
            context_.send_bytes(at, delay, process.kind | Event::process_bit | flags, bytes_of(process)));
    }
    /// To this object, for now.
    void send_as_it_is(Kind kind, ByteView process) const {
        context_.send_bytes(self(), 0, kind | Event::process_bit, process);
    }
    /// An event of the library's own, which has no padding, and takes no time.
    template <class Note>
    void tell(ObjectId at, const Note& note, ByteView tail = {}) const {
        static_assert(std::has_unique_object_representations_v<Note>);
        context_.scratch_.clear();
        put(context_.scratch_, note);
        context_.scratch_.append(tail);
        context_.send_bytes(at, 0, kind_of<Note>, context_.scratch_);
    }
    /// For an event of the library's own, of whose handle there are no copies.
    void retract(const EventHandle& handle) const {
        if (!Context::is_empty(handle) && !context_.has_run(handle)) context_.send_retraction(handle);
    }
    /// Most lines hold processes of one kind.
    Kind kind_with(std::uint64_t id) const {
        auto& [last_id, kind] = context_.last_kind_;
        if (id != last_id) {
            kind = kind_with_id(id);
            last_id = id;
        }
        return kind;
    }
    /// A count of this object's that no event has.
    std::uint64_t take_count() const { return context_.header_->sends++; }

    /// A record in this object's annex. It lasts until the annex changes.
    std::optional<ByteView> note(const Place& key) const {
        const QueueSet* annex = object().find_annex();
        return annex != nullptr ? annex->find(QueueSet::notes, key) : std::nullopt;
    }
    template <class Note>
    std::optional<Note> note_as(const Place& key) const {
        const auto bytes = note(key);
        return bytes ? std::optional(ByteReader(*bytes).get<Note>()) : std::nullopt;
    }
    template <class Note>
    void set_note(const Place& key, const Note& head, ByteView tail = {}) const {
        erase_note(key);
        std::byte* const to = object().annex().insert(QueueSet::notes, key, sizeof head + tail.size());
        std::memcpy(to, &head, sizeof head);
        std::copy(tail.begin(), tail.end(), to + sizeof head);
    }
    void erase_note(const Place& key) const {
        if (note(key)) object().annex().erase(QueueSet::notes, key);
    }

    /// Applies a filter to an item, or a condition to this object.
    bool passes(ByteView test, ByteView item = {}) const;

    static ProcessHandle handle_of(const Address& address) { return ProcessHandle(address); }
    static const Address& address_of(const ProcessHandle& handle) { return handle.address_; }

private:
    ProcessContext& context_;
};

/// An argument or item of one of the library's own plain types.
template <class T>
T plain_item(ByteView item) {
    ByteReader in(item);
    in.get<std::uint64_t>();
    return in.get<T>();
}

template <class T>
void pack_plain_item(Bytes& out, const T& value) {
    out.clear();
    put(out, kind_id(kind_of<T>));
    put(out, value);
}

/// Only speculation can meet this, with an event whose cancellation is still to come.
[[noreturn]] void reject_stale_event();

}  // namespace lazywarp::detail
