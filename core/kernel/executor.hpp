#pragma once

#include <cstdint>
#include <lazywarp/detail/process_runner.hpp>
#include <limits>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "core/kernel/fault.hpp"
#include "core/kernel/link_check.hpp"
#include "core/kernel/sampler.hpp"
#include "core/kernel/whereabouts.hpp"
#include "core/memory/payload_pool.hpp"
#include "core/results/results.hpp"
#include "core/state/object_store.hpp"
#include "core/stm/space_time_memory.hpp"

namespace lazywarp::detail {

/// What has come of running an event.
enum class Outcome : std::uint8_t {
    done,
    /// The event is a retraction, or has been retracted, so no handler ran. It is rolled back like any
    /// event, but is never counted as one.
    passed_over,
    /// The model's code has thrown or has broken a rule. `Executor::fault` says why.
    failed
};

/// Takes over the running of events from the executor, in order to look for mistakes in the model. It runs
/// them through `Executor::run_uninspected`. See `Checker` and `StaleLocals`.
class Inspector {
public:
    virtual Outcome run(const ObjectRef& object, const Event& event) = 0;

protected:
    ~Inspector() = default;
};

/// Calls the model's code for every engine: an object's `start`, its handlers and its `finish`. A rank has
/// one executor, which owns the `Context` that this code is given.
///
/// A call leaves two things behind: the events that were sent, and the effects (see effects.hpp). The caller
/// must take or discard both before the next call. A call that fails leaves neither, but a `fault`.
class Executor {
public:
    /// `recording` says whether the rows given to `Scope::record` are wanted.
    Executor(const Blueprint& blueprint, PayloadPool& payloads, SpaceTimeMemory& shared, bool recording);

    /// Says which objects this rank has, so that their sends can be checked against their links. Call it
    /// before the first `start`, and after each move.
    void set_placement(const Placement& placement);
    /// The least delay of the links from those objects to other ranks, or infinity if there is no such link.
    Time shortest_cut_link() const;
    /// Null if the model needs none. It is valid until the placement is set again.
    const LinkCheck* link_check() const { return link_check_.get(); }

    // The model's code. The functions that return a bool return false if it has failed.

    /// Spawns the processes that the set-up has put at an object, and then calls the object's `start`.
    [[nodiscard]] bool start(const ObjectRef& object, ObjectId id);
    /// Starts a newly constructed object as at time 0, as a step in restoring it. Only the change to the
    /// object is kept. Throws if that fails.
    void start_again(const ObjectRef& object, ObjectId id);

    /// Calls the `finish` of an object, or of a shared object, if it has one.
    [[nodiscard]] bool finish(const ObjectRef& object, ObjectId id, Time end, Results& results);
    [[nodiscard]] bool finish(const Replica& shared, Time end, Results& results);
    /// Like `finish`, but an exception passes through to the caller.
    void report(const ObjectRef& object, ObjectId id, Time end, Results& results);

    /// Has `object` handle `event`, by way of the inspector if there is one.
    [[nodiscard, gnu::always_inline]] Outcome run(const ObjectRef& object, const Event& event) {
        if (inspector_ != nullptr) [[unlikely]] {
            return inspector_->run(object, event);
        }
        return run_uninspected(object, event);
    }
    [[nodiscard, gnu::always_inline]] Outcome run_uninspected(const ObjectRef& object, const Event& event) {
        const bool is_sampled = sampler_.count_event();
        if (is_sampled) [[unlikely]] {
            return run_sampled(object, event);
        }
        return run_handler(object, event);
    }
    /// Runs an event that has run before, in order to coast forward from a saved state. Only the change to
    /// the object is kept. Throws if the handler fails.
    void run_again(const ObjectRef& object, const Event& event);

    // What the last call has left behind.

    std::span<const Event> sent() const { return context_.sent_; }
    /// Passes each sent event to `route`, which then owns its payload. An event for an infinite time would
    /// never run, and is dropped here.
    template <class Router>
    [[gnu::always_inline]] void take_sent(Router route) {
        for (const Event& event : context_.sent_) {
            if (event.time < Key::never().time) [[likely]] {
                route(event);
            } else {
                payloads_.release(event);
            }
        }
        context_.sent_.clear();
    }
    Bytes& effects() { return effects_; }
    const Fault& fault() const { return fault_; }
    /// Drops the sent events, the effects, and what was written to shared objects.
    void discard();
    /// Makes the last call count as failed for this reason. Returns `Outcome::failed`.
    Outcome fail_with(Fault fault);

    /// Whether any event has ever called `stop` or has printed, even one that was undone. Until then, an
    /// engine need not search the effects of its uncommitted events for a stop or a line.
    bool has_stopped() const { return context_.has_stopped_; }
    bool has_printed() const { return context_.has_printed_; }

    /// A signal handler may call this.
    Whereabouts whereabouts() const;
    Sampler& sampler() { return sampler_; }

    /// Gives new processes the random streams that they had under checkpoint format 1, for a run that
    /// resumes from such a checkpoint.
    void use_format_1_streams() { context_.has_format_1_streams_ = true; }
    /// Null removes the inspector.
    void set_inspector(Inspector* inspector) { inspector_ = inspector; }
    /// For --check: has the context use and fill `originals`. Null ends that.
    void keep_originals(Originals* originals) { context_.originals_ = originals; }

    // Output and faults are ordered by key, so `start` and `finish` have keys too. All starts come before the
    // first event, and all finishes after the last, with those of shared objects at the very end.

    static Key key_of_start(ObjectId id) {
        return {.time = -1, .depth = 0, .sender = id, .count_and_kind = 0};
    }
    static Key key_of_finish(ObjectId id) {
        return {.time = time_of_finish, .depth = 0, .sender = id, .count_and_kind = 0};
    }
    static Key key_of_finish(const SharedId& id) {
        const auto home = static_cast<ObjectId>(id.origin);
        return {.time = time_of_finish, .depth = 1, .sender = home, .count_and_kind = id.number};
    }

private:
    static constexpr Time time_of_finish = std::numeric_limits<Time>::max();
    /// A chain of events at one time is looked at whenever its length is a multiple of this. As a power of 2
    /// it is cheap to test for, and it includes the length at which the depth wraps round to 0.
    static constexpr std::uint32_t chain_check_interval = 4096;

    /// A retraction comes just before its victim in the order of keys, and leaves the victim's count in the
    /// object's header. The victim is known by that count.
    [[gnu::always_inline]] static bool is_retraction_or_victim(const Event& event,
                                                               const ObjectHeader& header) {
        return event.kind() == retraction_kind ||
               (event.count() == header.retracted() && event.sender == event.target);
    }

    [[gnu::always_inline]] Outcome run_handler(const ObjectRef& object, const Event& event) {
        ObjectHeader& header = object.header();
        if (is_retraction_or_victim(event, header)) [[unlikely]] {
            header.set_retracted(event.count());
            return Outcome::passed_over;
        }
        enter(object, event.target, event.time, event.depth + 1);
        context_.event_ = &event;
        try {
            object.layout->handlers[event.kind()](object.body(), context_, event);
            if (link_check_) check_links();
            if (context_.child_depth_ % chain_check_interval == 0) [[unlikely]] {
                look_at_chain(event);
            }
            context_.event_ = nullptr;
            return Outcome::done;
        } catch (...) {
            return fail_event(object, event);
        }
    }
    Outcome run_sampled(const ObjectRef& object, const Event& event);

    /// Points the context at the object whose code is about to run.
    void enter(const ObjectRef& object, ObjectId id, Time now, std::uint32_t child_depth) {
        context_.now_ = now;
        context_.self_ = id;
        context_.child_depth_ = child_depth;
        context_.header_ = &object.header();
        context_.random_ = &object.header().random;
        context_.layout_ = object.layout;
        context_.object_ = object.body();
    }
    /// Fills in a new context or report.
    void set_up_scope(Scope& scope, ObjectId id, Time now);
    [[gnu::always_inline]] void check_links() const {
        link_check_->check(context_.self_, context_.now_, sent());
    }
    /// Leaves a note for the user if `event` is part of a chain at one time that seems never to end. Throws
    /// if the chain can get no longer.
    void look_at_chain(const Event& event);

    // These two turn the exception that is being handled into the fault, so they belong in a `catch`.
    void fail(const ObjectRef& object, ObjectId id, const Key& key, std::string_view when);
    Outcome fail_event(const ObjectRef& object, const Event& event);

    PayloadPool& payloads_;
    const Blueprint& blueprint_;
    const ObjectNames& names_;
    /// The model's constants by kind, as `Scope::config` reads them.
    std::vector<const void*> configs_;
    ObjectId object_count_;
    bool recording_;
    ProcessContext context_;
    Sampler sampler_;
    Inspector* inspector_ = nullptr;
    /// Null in a model where the least delay is the same for all targets.
    std::unique_ptr<const LinkCheck> link_check_;
    Bytes effects_;
    Fault fault_;
    /// Says whether a `start` or a `finish` is running. A running event shows in `context_.event_` instead.
    Whereabouts::Activity activity_ = Whereabouts::Activity::none;
};

}  // namespace lazywarp::detail
