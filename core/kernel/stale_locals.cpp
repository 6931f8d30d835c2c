#include "core/kernel/stale_locals.hpp"

#include <fmt/format.h>

#include <cfenv>
#include <string>
#include <string_view>

#include "core/kernel/rehearsal.hpp"

namespace lazywarp::detail {
namespace {

/// The poison is a signalling NaN as a double, and each of its halves is a NaN as a float.
constexpr std::uint32_t poison_half = 0x7ff4'5a5a;
constexpr std::uint64_t poison = std::uint64_t{poison_half} << 32 | poison_half;

/// Whether the poison has been printed: as a real number, or as an integer of 32 or 64 bits.
bool shows_poison(ByteView effects) {
    if (effects.empty()) return false;
    const std::string_view text = text_of(effects);
    const auto contains = [&](std::string_view part) { return text.find(part) != std::string_view::npos; };
    return contains("nan") || contains(std::to_string(poison_half)) || contains(std::to_string(poison));
}

}  // namespace

Outcome StaleLocals::run(const ObjectRef& object, const Event& event) {
    Executor& executor = kernel_.executor;
    --events_left_;
    if (events_left_ == 0) executor.set_inspector(nullptr);
    if (!event.is_process()) return executor.run_uninspected(object, event);
    if (suspect_ == event.kind() && depends_on_the_stack(object, event)) return reject(event);
    return run_on_poisoned_stack(object, event);
}

Outcome StaleLocals::reject(const Event& event) {
    // Should this event be rolled back, the error must come again. So it does not count as inspected.
    ++events_left_;
    kernel_.executor.set_inspector(this);
    const std::string message = fmt::format(
        "at time {}, process {} reads a local that is not initialised, or that was set before an LW_WAIT; "
        "make it a member",
        event.time, kind_name(event.kind()));
    return kernel_.executor.fail_with({message, event});
}

// Arithmetic on a signalling NaN raises FE_INVALID. A flag that was raised before is put back afterwards.
Outcome StaleLocals::run_on_poisoned_stack(const ObjectRef& object, const Event& event) {
    Executor& executor = kernel_.executor;
    const bool was_invalid = std::fetestexcept(FE_INVALID) != 0;
    if (was_invalid) std::feclearexcept(FE_INVALID);
    fill_stack(poison);
    const Outcome outcome = executor.run_uninspected(object, event);
    if (std::fetestexcept(FE_INVALID) != 0 || shows_poison(executor.effects())) suspect_ = event.kind();
    if (was_invalid) std::feraiseexcept(FE_INVALID);
    return outcome;
}

bool StaleLocals::depends_on_the_stack(const ObjectRef& object, const Event& event) {
    Bytes state;
    object.save(state);
    const Bytes first = rehearse(state, event, one_filler);
    const Bytes other = rehearse(state, event, other_filler);
    const Bytes again = rehearse(state, event, one_filler);
    // If two runs on the same stack differ, then something other than the stack is the cause.
    return are_same_bytes(first, again) && !are_same_bytes(first, other);
}

Bytes StaleLocals::rehearse(ByteView state, const Event& event, std::uint64_t filler) {
    Executor& executor = kernel_.executor;
    const Rehearsal rehearsal(kernel_, event.target, state);
    fill_stack(filler);
    const Outcome outcome = executor.run_uninspected(rehearsal.object(), event);
    Bytes seen = executor.effects();
    put(seen, outcome);
    // The payloads are left out, as those of a correct model may have unused bytes from the stack.
    for (const Event& child : executor.sent()) {
        put(seen, child.time);
        put(seen, child.target);
    }
    return seen;
}

}  // namespace lazywarp::detail
