#pragma once

#include <lazywarp/random.hpp>
#include <lazywarp/scope.hpp>

namespace lazywarp {

namespace detail {

class PayloadPool;

/// The part of an object's state that the engine keeps. It is saved and rolled back with the rest.
struct ObjectHeader {
    Random random;
    std::uint64_t sends;
};

/// Defined in archive.hpp, which the engines can do without.
template <class T>
void save(Bytes& out, const T& value);

}  // namespace detail

/// A handler's view of the simulation. It is valid until the handler returns.
class Context : public Scope {
public:
    /// This object's own stream, which depends on the seed and the object's id alone.
    Random& random() { return header_->random; }

    /// Has `target` handle a copy of `event` after `delay`, which may be 0.
    /// An unknown target, or a delay that is negative or not a number, is a model error.
    template <class E>
    void send(ObjectId target, Time delay, const E& event) {
        if constexpr (std::is_trivially_copyable_v<E> && sizeof(E) <= detail::Event::inline_bytes) {
            detail::Event& sent = open_event(target, delay, detail::kind_of<E>);
            if constexpr (!std::is_empty_v<E>) std::memcpy(sent.bytes.data(), &event, sizeof event);
        } else {
            scratch_.clear();
            detail::save(scratch_, event);
            send_bytes(target, delay, detail::kind_of<E>, scratch_);
        }
    }

private:
    friend class detail::Executor;

    Context() = default;

    detail::Event& open_event(ObjectId target, Time delay, detail::Kind kind) {
        const Time time = now_ + delay;
        if (!(delay >= 0) || target >= object_count_) [[unlikely]] {
            reject_send(target, delay, kind);
        }
        detail::Event& event = *sent_.extend(1);
        event.time = time;
        event.depth = time == now_ ? child_depth_ : 0;
        event.sender = self_;
        event.count_and_kind = header_->sends++ << detail::Key::kind_bits | kind;
        event.target = target;
        event.stamp = stamp_++;
        event.bytes = {};
        return event;
    }
    void send_bytes(ObjectId target, Time delay, detail::Kind kind, detail::ByteView payload);
    [[noreturn]] void reject_send(ObjectId target, Time delay, detail::Kind kind) const;

    detail::ObjectHeader* header_ = nullptr;
    std::uint32_t child_depth_ = 0;
    std::uint32_t stamp_ = 0;
    detail::Tape<detail::Event> sent_;
    detail::Bytes scratch_;
    detail::PayloadPool* payloads_ = nullptr;
};

}  // namespace lazywarp
