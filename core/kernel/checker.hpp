#pragma once

#include <map>

#include "core/kernel/rehearsal.hpp"

namespace lazywarp::detail {

/// --check. Before an event runs, it is rehearsed on an object that is restored from the real one's bytes,
/// as after a rollback, with the event loaded from its bytes too. The real object then gets the event as it
/// was before serialisation. The two must do the same; if not, further rehearsals show what is to blame.
class Checker final : public Inspector {
public:
    /// It inspects all of the executor's events.
    explicit Checker(const Kernel& kernel);
    Checker(const Checker&) = delete;
    Checker& operator=(const Checker&) = delete;
    ~Checker();

    /// Keeps the originals of what the last handler has sent.
    void note_sent(const Event& child);
    Outcome run(const ObjectRef& object, const Event& event) override;

private:
    using Original = std::shared_ptr<const void>;
    /// The sender and count of an event, which for a spawn is also the id of the process.
    using Name = std::pair<ObjectId, std::uint64_t>;

    /// What a handler gets that has not been through serialisation, and what lies on the stack.
    struct Trial {
        Original event = nullptr;
        bool has_original_items = false;
        std::uint64_t filler = other_filler;
    };

    Outcome run_with(const ObjectRef& object, const Event& event, const Trial& trial);
    Bytes rehearse(ByteView state, const Event& event, const Trial& trial);
    Bytes behaviour(const ObjectRef& object, const Event& event, Outcome outcome);
    std::string blame(ByteView state, const Event& event, const Original& original, ByteView rehearsed);

    Kernel kernel_;
    Originals originals_;
    Originals::Items items_;
    std::map<Name, Original> kept_;
};

}  // namespace lazywarp::detail
