#pragma once

#include <compare>
#include <cstdint>
#include <lazywarp/detail/originals.hpp>
#include <map>
#include <memory>
#include <string>

#include "core/kernel/rehearsal.hpp"

namespace lazywarp::detail {

/// Carries out --check, which finds on one rank the mistakes that would make a parallel run go wrong: members
/// that a `serialize` leaves out, state outside the object, and locals that are read before they are set.
///
/// Each event runs twice. It is first rehearsed as it would run after a rollback: on a copy that is restored
/// from the object's bytes, with the event loaded from its bytes too. Then the real object gets the event's
/// original, a copy that has never been through serialisation. The two runs must behave alike. If they do
/// not, further rehearsals change one thing at a time, to find the type that is to blame.
class Checker final : public Inspector {
public:
    /// For as long as it lives, it inspects all of the executor's events.
    explicit Checker(const Kernel& kernel);
    Checker(const Checker&) = delete;
    Checker& operator=(const Checker&) = delete;
    ~Checker();

    /// Keeps the originals of what the last handler or `start` has sent. Call it for each of those events.
    void note_sent(const Event& child);
    Outcome run(const ObjectRef& object, const Event& event) override;

private:
    /// Null for a type that cannot differ from its bytes, or cannot be copied.
    using Original = std::shared_ptr<const void>;

    /// Names an event by its sender and count. A process keeps the name of the event that spawned it.
    struct Name {
        ObjectId sender;
        std::uint64_t count;

        // NOLINTNEXTLINE(modernize-use-nullptr): it takes the comparison with 0 for one with a pointer.
        auto operator<=>(const Name&) const = default;
    };

    /// The conditions of one run of a handler. The default is that of a rehearsal.
    struct Trial {
        /// If set, the handler gets this, and not what the event's bytes hold.
        Original event = nullptr;
        /// Whether it also gets the originals of the items that it takes from stores.
        bool has_original_items = false;
        /// What its locals hold before they are set.
        std::uint64_t filler = other_filler;
    };

    static Name name_of(const Event& event);
    Original take_original(const Name& name);
    /// Keeps what the next events of a process, and the children of `event`, will need.
    void keep_originals_after(const Event& event, const Original& original);

    Outcome run_with(const ObjectRef& object, const Event& event, const Trial& trial);
    /// Runs `event` on a copy that is restored from `state`, and returns its behaviour.
    Bytes rehearse(ByteView state, const Event& event, const Trial& trial);
    /// All that the handler which has just run has done, as bytes that can be compared.
    Bytes behaviour(const ObjectRef& object, const Event& event, Outcome outcome);
    /// Appends what the object would report and print if the run ended now.
    void append_report(Bytes& out, const ObjectRef& object, const Event& event);

    /// The message for an event that has behaved otherwise than it did when it was `rehearsed`.
    std::string blame(ByteView state, const Event& event, const Original& original, ByteView rehearsed);
    /// The part of that message which says what is wrong with the model.
    std::string find_cause(ByteView state, const Event& event, const Original& original, ByteView rehearsed);
    std::string blame_shared_objects() const;
    const std::string& object_type_of(const Event& event) const;

    Kernel kernel_;
    /// What the context uses and fills during one run of a handler.
    Originals originals_;
    Originals::Items items_;
    /// The originals of pending events and of suspended processes.
    std::map<Name, Original> kept_;
};

}  // namespace lazywarp::detail
