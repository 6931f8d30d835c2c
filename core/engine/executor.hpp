#pragma once

#include "core/engine/fault.hpp"
#include "core/model/payload_pool.hpp"
#include "core/model/results.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// Runs the model's code for every engine. After each call, the engine takes what was sent and the effects.
/// A call that fails leaves a fault, and neither events nor effects.
class Executor {
public:
    Executor(const Blueprint& blueprint, PayloadPool& payloads, bool recording);

    [[nodiscard]] bool start(const ObjectRef& object, ObjectId id);
    [[nodiscard]] bool finish(const ObjectRef& object, ObjectId id, Time end, Results& results);

    [[nodiscard]] bool run(const ObjectRef& object, const Event& event) {
        context_.now_ = event.time;
        context_.self_ = event.target;
        context_.child_depth_ = event.depth + 1;
        context_.header_ = &object.header();
        try {
            if (context_.child_depth_ == 0) [[unlikely]] {
                reject_depth();
            }
            object.layout->handlers[event.kind()](object.body(), context_, event);
            return true;
        } catch (...) {
            return fail_event(object, event);
        }
    }

    /// Passes each sent event, with the ownership of its payload, to `route`.
    template <class Router>
    void take_sent(Router route) {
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

    /// Where `start` and `finish` stand among events, for the order of output and faults.
    static Key key_of_object(ObjectId id) { return {0, 0, id, 0}; }

private:
    void equip(Scope& scope);
    bool fail(const ObjectRef& object, ObjectId id, const Key& key, std::string_view when);
    bool fail_event(const ObjectRef& object, const Event& event);
    [[noreturn]] static void reject_depth();

    PayloadPool& payloads_;
    std::vector<const void*> configs_;
    ObjectId object_count_;
    bool recording_;
    Context context_;
    Bytes effects_;
    Fault fault_;
};

}  // namespace lazywarp::detail
