#include "core/kernel/stale_locals.hpp"

#include <fmt/format.h>

#include <cfenv>

#include "core/kernel/rehearsal.hpp"

namespace lazywarp::detail {
namespace {

/// As a double it is a signalling NaN, and each half is a NaN as a float.
constexpr std::uint32_t poison_half = 0x7ff4'5a5a;
constexpr std::uint64_t poison = std::uint64_t{poison_half} << 32 | poison_half;

bool shows_poison(ByteView effects) {
    if (effects.empty()) return false;
    const std::string_view text = text_of(effects);
    return std::ranges::any_of(
        std::array{std::string("nan"), std::to_string(poison_half), std::to_string(poison)},
        [&](const std::string& printed) { return text.find(printed) != std::string_view::npos; });
}

}  // namespace

Outcome StaleLocals::run(const ObjectRef& object, const Event& event) {
    Executor& executor = kernel_.executor;
    if (--events_left_ == 0) executor.set_inspector(nullptr);
    if (!event.is_process()) return executor.run_uninspected(object, event);
    if (suspect_ == event.kind() && depends_on_the_stack(object, event)) {
        // Should this event be rolled back, the error must come again.
        ++events_left_;
        executor.set_inspector(this);
        return executor.fail_with(
            {fmt::format(
                 "at time {}, process {} reads a local that is not initialised, or that was set before "
                 "an LW_WAIT; make it a member",
                 event.time, kind_name(event.kind())),
             event});
    }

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
    return text_of(first) == text_of(again) && text_of(first) != text_of(other);
}

/// What the event prints, records and counts, and when and where its children run. Their payloads are left
/// out, as those of a correct model may have unused bytes from the stack.
Bytes StaleLocals::rehearse(ByteView state, const Event& event, std::uint64_t filler) {
    Executor& executor = kernel_.executor;
    const Rehearsal rehearsal(kernel_, event.target, state);
    fill_stack(filler);
    const Outcome outcome = executor.run_uninspected(rehearsal.object(), event);
    Bytes seen = executor.effects();
    put(seen, outcome);
    for (const Event& child : executor.sent()) {
        put(seen, child.time);
        put(seen, child.target);
    }
    return seen;
}

}  // namespace lazywarp::detail
