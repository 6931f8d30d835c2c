#pragma once

#include <algorithm>
#include <cstring>
#include <lazywarp/detail/process_runner.hpp>
#include <optional>

#include "core/process/note_keys.hpp"
#include "core/state/layout.hpp"

namespace lazywarp::detail {

/// The running event, as the code in this folder sees it: its object, its process, the object's annex, and
/// the ways to send that a model does not have. It is only a reference to the context, so it costs nothing to
/// make.
class RunningEvent {
public:
    /// Every context that an engine makes is a `ProcessContext`.
    explicit RunningEvent(Context& context) : context_(static_cast<ProcessContext&>(context)) {}

    ProcessContext& context() const { return context_; }
    Time now() const { return context_.now(); }

    // The object.

    ObjectId self() const { return context_.self(); }
    ObjectRef object() const { return {reinterpret_cast<std::byte*>(context_.header_), context_.layout_}; }
    const ObjectType& type() const { return context_.layout_->type; }
    bool is_at_resource() const { return type().as_resource != nullptr; }
    /// The object must be a resource.
    Resource& resource() const { return type().as_resource(context_.object_); }
    /// Uses up one of the object's counts of sends, as a name that no event has.
    std::uint64_t take_count() const { return context_.header_->sends++; }

    // Processes.

    /// The process that this event has resumed, if it has resumed one.
    Image& process() const { return context_.process_; }
    /// What that process is asking for.
    Request& request() const { return context_.suspended_by_; }
    /// Empty if the request has no argument.
    ByteView argument(const Request& request) const {
        return request.argument == Request::no_argument ? ByteView() : context_.arguments_[request.argument];
    }
    /// That process's request, as a resource sees it.
    Want want_of(const Request& request) const {
        return {request.operation, request.terms.priority, argument(request)};
    }
    /// Room to take apart one process that is not running, until it is sent or parked.
    Image& other_process() const { return context_.other_process_; }
    /// Takes a process apart in that room.
    Image& read_other_process(std::uint64_t stored_kind_id, ByteView bytes) const {
        other_process().read(kind_with_id(stored_kind_id), bytes);
        return other_process();
    }
    /// Applies a stored filter to an item, or a stored condition to this object.
    bool passes(ByteView test, ByteView item = {}) const;

    static ProcessHandle handle_of(const Address& address) { return ProcessHandle(address); }
    static const Address& address_of(const ProcessHandle& handle) { return handle.address_; }

    // Buffers.

    /// An empty buffer, which is the caller's until the next call.
    Bytes& spare_bytes() const {
        context_.spare_.clear();
        return context_.spare_;
    }
    /// The bytes of a process. They last until the next call, or the next send that needs serialising.
    ByteView bytes_of(const Image& process) const {
        context_.scratch_.clear();
        process.write(context_.scratch_);
        return context_.scratch_;
    }

    // Sending.

    /// Sends an event that resumes the process. `flags` may be `Event::aggressive_bit`.
    EventHandle send(const Image& process, ObjectId at, Time delay, Kind flags = 0) const {
        const Event& event =
            context_.send_bytes(at, delay, process.kind | Event::process_bit | flags, bytes_of(process));
        return Context::handle_of(event);
    }
    /// Has a process resume at this object, and at this time.
    void resume_here(const Image& process) const { send(process, self(), 0); }
    /// The same, without taking its bytes apart.
    void resume_here(Kind kind, ByteView process) const {
        context_.send_bytes(self(), 0, kind | Event::process_bit, process);
    }
    /// Sends one of the library's own events, with no delay. Its payload is the message and then the tail.
    template <class Message>
    void tell(ObjectId at, const Message& message, ByteView tail = {}) const {
        static_assert(std::has_unique_object_representations_v<Message>, "padding would be undefined bytes");
        context_.scratch_.clear();
        put(context_.scratch_, message);
        context_.scratch_.append(tail);
        context_.send_bytes(at, 0, kind_of<Message>, context_.scratch_);
    }
    /// Retracts an event that the library has sent, unless it has run. As the library keeps only one copy of
    /// a handle, this needs none of the marks of `Context::retract`.
    void retract(const EventHandle& handle) const {
        if (!Context::is_empty(handle) && !context_.has_run(handle)) context_.send_retraction(handle);
    }

    // The notes in this object's annex, by the keys of note_keys.hpp.

    /// The bytes last until the annex changes.
    std::optional<ByteView> note(const Place& key) const {
        const QueueSet* annex = object().find_annex();
        return annex != nullptr ? annex->find(QueueSet::notes, key) : std::nullopt;
    }
    /// Reads the head of a note.
    template <class Head>
    std::optional<Head> note_as(const Place& key) const {
        const auto bytes = note(key);
        if (!bytes) return std::nullopt;
        return ByteReader(*bytes).get<Head>();
    }
    /// Adds a note, or replaces it.
    template <class Head>
    void set_note(const Place& key, const Head& head, ByteView tail = {}) const {
        erase_note(key);
        std::byte* const to = object().annex().insert(QueueSet::notes, key, sizeof head + tail.size());
        std::memcpy(to, &head, sizeof head);
        std::copy(tail.begin(), tail.end(), to + sizeof head);
    }
    /// Does nothing if there is no such note.
    void erase_note(const Place& key) const {
        if (note(key)) object().annex().erase(QueueSet::notes, key);
    }

private:
    ProcessContext& context_;
};

/// Fails an event of the library's own that does not fit the state of its object. Only speculation can lead
/// to that, with an event whose cancellation is still to come, so the error is never committed.
[[noreturn]] void reject_stale_event();

}  // namespace lazywarp::detail
