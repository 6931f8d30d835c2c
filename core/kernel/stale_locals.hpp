#pragma once

#include "core/kernel/kernel.hpp"

namespace lazywarp::detail {

/// Looks for a process that reads a local which it set before an `LW_WAIT`. The compiler refuses most such
/// locals, but not an array that is set element by element.
///
/// For a rank's first events, the stack is filled with a signalling NaN before each process goes on. If the
/// process then computes with that or prints it, its next events are rehearsed on two different stacks, and a
/// difference is an error. So a correct model runs each event once, unless it makes a NaN of its own.
class StaleLocals final : public Inspector {
public:
    /// It inspects the executor's events until it has seen enough.
    explicit StaleLocals(const Kernel& kernel) : kernel_(kernel) { kernel_.executor.set_inspector(this); }

    Outcome run(const ObjectRef& object, const Event& event) override;

private:
    bool depends_on_the_stack(const ObjectRef& object, const Event& event);
    Bytes rehearse(ByteView state, const Event& event, std::uint64_t filler);

    Kernel kernel_;
    int events_left_ = 256;
    std::optional<Kind> suspect_;
};

}  // namespace lazywarp::detail
