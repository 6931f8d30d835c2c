#pragma once

#include <lazywarp/detail/process_runner.hpp>

#include "core/kernel/fault.hpp"
#include "core/kernel/link_check.hpp"
#include "core/kernel/sampler.hpp"
#include "core/memory/payload_pool.hpp"
#include "core/results/results.hpp"
#include "core/state/object_store.hpp"
#include "core/stm/space_time_memory.hpp"

namespace lazywarp::detail {

enum class Outcome : std::uint8_t {
    done,
    /// A retraction or its victim. It is rolled back like any event, but never counts as one.
    passed_over,
    failed
};

/// Where the model's code is running. A signal handler may read it.
struct Whereabouts {
    enum class Activity : std::uint8_t { none, start, event, finish };

    Activity activity = Activity::none;
    ObjectId object = 0;
    Kind object_kind = 0;
    Time time = 0;
    EventId event{};
    ProcessId process{};
    /// That the process has made in this event without having to wait.
    std::uint64_t requests = 0;
};

/// Runs events in the executor's place, to look at them closely.
class Inspector {
public:
    virtual Outcome run(const ObjectRef& object, const Event& event) = 0;

protected:
    ~Inspector() = default;
};

/// Runs the model's code for every engine. After each call, the engine takes what was sent and the effects.
/// A call that fails leaves a fault, and neither events nor effects.
class Executor {
public:
    Executor(const Blueprint& blueprint, PayloadPool& payloads, SpaceTimeMemory& shared, bool recording);

    /// Before the first `start`, and after each move: says which objects this rank has.
    void host(const Placement& placement);
    /// Of the links from those objects to other ranks. Infinity if there is none.
    Time shortest_cut_link() const;
    /// Null if the model needs none. It lasts until the next `host`.
    const LinkCheck* link_check() const { return link_check_ ? &*link_check_ : nullptr; }

    [[nodiscard]] bool start(const ObjectRef& object, ObjectId id);
    /// For restoring: starts a new object as at time 0, for its change to the object alone.
    void start_again(const ObjectRef& object, ObjectId id);

    [[nodiscard]] bool finish(const ObjectRef& object, ObjectId id, Time end, Results& results);
    [[nodiscard]] bool finish(const Replica& shared, Time end, Results& results);
    /// Like `finish`, but an exception passes through.
    void report(const ObjectRef& object, ObjectId id, Time end, Results& results);

    [[nodiscard, gnu::always_inline]] Outcome run(const ObjectRef& object, const Event& event) {
        if (inspector_ != nullptr) [[unlikely]] {
            return inspector_->run(object, event);
        }
        return run_uninspected(object, event);
    }
    [[nodiscard, gnu::always_inline]] Outcome run_uninspected(const ObjectRef& object, const Event& event) {
        if (sampler_.is_due()) [[unlikely]] {
            return run_sampled(object, event);
        }
        return run_handler(object, event);
    }

    /// For coasting: runs an event that has run before, for its change to the object alone.
    void run_again(const ObjectRef& object, const Event& event);

    std::span<const Event> sent() const { return context_.sent_; }
    /// Drops what was sent and written, and the effects.
    void discard();
    Outcome fail_with(Fault fault);
    Whereabouts whereabouts() const;
    /// Processes get the streams that they had under checkpoint format 1.
    void use_first_streams() { context_.has_first_streams_ = true; }
    /// It may be null.
    void set_inspector(Inspector* inspector) { inspector_ = inspector; }
    void keep_originals(Originals* originals) { context_.originals_ = originals; }

    /// Passes each sent event, with the ownership of its payload, to `route`.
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

    /// Whether any event has ever done so. Until then, the effects of uncommitted events need no look for it.
    bool has_stopped() const { return context_.has_stopped_; }
    bool has_printed() const { return context_.has_printed_; }

    Sampler& sampler() { return sampler_; }
    Bytes& effects() { return effects_; }
    const Fault& fault() const { return fault_; }

    /// Where `start` and `finish` stand among events, for the order of output and faults.
    static Key key_of_start(ObjectId id) { return {-1, 0, id, 0}; }
    static Key key_of_finish(ObjectId id) { return {std::numeric_limits<Time>::max(), 0, id, 0}; }
    static Key key_of_finish(const SharedId& id) {
        return {std::numeric_limits<Time>::max(), 1, static_cast<ObjectId>(id.origin), id.number};
    }

private:
    static constexpr std::uint32_t long_chain = 4096;  // of events at one time

    [[gnu::always_inline]] Outcome run_handler(const ObjectRef& object, const Event& event) {
        ObjectHeader& header = object.header();
        if (event.kind() == retraction_kind ||
            (event.count() == header.retracted() && event.sender == event.target)) [[unlikely]] {
            header.set_retracted(event.count());
            return Outcome::passed_over;
        }
        enter(object, event.target, event.time, event.depth + 1);
        context_.event_ = &event;
        try {
            object.layout->handlers[event.kind()](object.body(), context_, event);
            if (link_check_) check_links();
            if (context_.child_depth_ % long_chain == 0) [[unlikely]] {
                look_at_chain(event);
            }
            context_.event_ = nullptr;
            return Outcome::done;
        } catch (...) {
            return fail_event(object, event);
        }
    }

    Outcome run_sampled(const ObjectRef& object, const Event& event);
    void enter(const ObjectRef& object, ObjectId id, Time now, std::uint32_t child_depth) {
        context_.now_ = now;
        context_.self_ = id;
        context_.child_depth_ = child_depth;
        context_.header_ = &object.header();
        context_.random_ = &object.header().random;
        context_.layout_ = object.layout;
        context_.object_ = object.body();
    }
    void equip(Scope& scope, ObjectId id = 0, Time now = 0);
    void fail(const ObjectRef& object, ObjectId id, const Key& key, std::string_view when);
    Outcome fail_event(const ObjectRef& object, const Event& event);
    [[gnu::always_inline]] void check_links() const {
        link_check_->check(context_.self_, context_.now_, sent());
    }
    void look_at_chain(const Event& event);

    PayloadPool& payloads_;
    const Blueprint& blueprint_;
    const ObjectNames& names_;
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
    Whereabouts::Activity activity_ = Whereabouts::Activity::none;  // outside events
};

}  // namespace lazywarp::detail
