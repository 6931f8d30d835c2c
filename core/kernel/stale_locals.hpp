#pragma once

#include <cstdint>
#include <optional>

#include "core/kernel/kernel.hpp"

namespace lazywarp::detail {

/// Looks for a process that reads a local which it set before an `LW_WAIT`, and whose value was lost there.
/// The compiler refuses most such locals, but not an array that is set element by element. Unlike `Checker`,
/// this needs no option, so it must be cheap.
///
/// For a rank's first events, the stack is filled with a signalling NaN before each process is resumed. If a
/// process then computes with that or prints it, its type becomes the suspect. The next events of that type
/// are rehearsed on two different stacks, and a difference is an error. So a correct model runs each event
/// only once, unless it makes a NaN of its own.
class StaleLocals final : public Inspector {
public:
    /// It inspects the executor's events until it has seen enough.
    explicit StaleLocals(const Kernel& kernel) : kernel_(kernel) { kernel_.executor.set_inspector(this); }

    Outcome run(const ObjectRef& object, const Event& event) override;

private:
    /// More would find mistakes that come later in a run, but would slow the start of every run.
    static constexpr int events_to_inspect = 256;

    /// Runs the event for real, and notes whether it makes its process the suspect.
    Outcome run_on_poisoned_stack(const ObjectRef& object, const Event& event);
    bool depends_on_the_stack(const ObjectRef& object, const Event& event);
    /// Runs the event on a copy that is restored from `state`. Returns what it prints, records and counts,
    /// and when and where its children run.
    Bytes rehearse(ByteView state, const Event& event, std::uint64_t filler);
    Outcome reject(const Event& event);

    Kernel kernel_;
    int events_left_ = events_to_inspect;
    /// The type of process that has last shown the poison.
    std::optional<Kind> suspect_;
};

}  // namespace lazywarp::detail
