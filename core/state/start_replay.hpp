#pragma once

#include <functional>
#include <vector>

#include "core/model/blueprint.hpp"
#include "core/state/layout.hpp"

namespace lazywarp::detail {

/// The middle step of restoring an object, between constructing it and loading it: its `start` runs again, so
/// that it has its constants, and what that did to its saved members is taken back, so that `load` finds them
/// as in a new object.
///
/// The members that `serialize` names are known exactly, and are reset. Code of a model's own may also load
/// members without naming them. Those cannot be reset, so that code is tried on stand-ins, to
/// see whether the replay is needed and whether it does harm.
class StartReplay {
public:
    /// What an object needs before it is loaded.
    enum class Need : std::uint8_t {
        unknown,
        /// Loading gives a new object all that `start` would.
        none,
        replay
    };
    /// Runs an object's `start`, and drops what that sends, prints and makes.
    using Start = std::function<void(const ObjectRef&, ObjectId)>;

    explicit StartReplay(const Blueprint& blueprint) : blueprint_(blueprint) {}

    void start_with(Start start) { start_ = std::move(start); }

    /// Finds out whether a new object needs the replay, by having `start` start it. Throws an `Error` if the
    /// object can be restored neither with it nor without.
    Need start_and_study(const ObjectRef& object, ObjectId id, const std::function<void()>& start) const;
    /// Finds out the same for an object that was started on another rank or in another run.
    Need study_stand_in(Layout& layout, ObjectId id) const;

    /// Starts a new object, and resets its named members. Its queues and its annex stay as they are.
    void replay(const ObjectRef& object, ObjectId id) const;

private:
    /// The offsets of some of an object's words, in order.
    using Words = std::vector<std::size_t>;

    Need study_load(const ObjectRef& started, ObjectId id, const NamedMembers& named,
                    const Words& set_by_start) const;
    void reset_named_members(const ObjectRef& object, ObjectId id) const;
    bool load_takes_back_start(Layout& layout, ObjectId id, ByteView new_state,
                               const Words& set_by_both) const;

    const Blueprint& blueprint_;
    Start start_;
};

}  // namespace lazywarp::detail
