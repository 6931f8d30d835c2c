#include "core/kernel/checker.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "core/context/effects.hpp"

namespace lazywarp::detail {
namespace {

bool same_bytes(ByteView a, ByteView b) { return text_of(a) == text_of(b); }

}  // namespace

Checker::Checker(const Kernel& kernel) : kernel_(kernel) {
    originals_.items = &items_;
    kernel_.executor.keep_originals(&originals_);
    kernel_.executor.set_inspector(this);
}

Checker::~Checker() {
    kernel_.executor.keep_originals(nullptr);
    kernel_.executor.set_inspector(nullptr);
}

void Checker::note_sent(const Event& child) {
    for (auto& [count, original] : originals_.sent) {
        if (original) kept_[{child.sender, count}] = std::move(original);
    }
    originals_.sent.clear();
    if (child.kind() == retraction_kind) kept_.erase({child.sender, child.count()});
}

/// All that a handler did, and what the object would now report.
Bytes Checker::behaviour(const ObjectRef& object, const Event& event, Outcome outcome) {
    Executor& executor = kernel_.executor;
    Bytes out;
    put(out, outcome);
    if (outcome == Outcome::failed) return out;
    for (const Event& child : executor.sent()) {
        put(out, static_cast<const Key&>(child));
        put(out, child.target);
        put_sized(out, child.payload());
    }
    for (const SpaceTimeMemory::Access& access : kernel_.shared.accesses()) {
        if (access.type != nullptr && access.is_writable) access.type->save(access.value, out);
    }
    put(out, object.header());
    object.layout->type.save(object.body(), out);
    if (const QueueSet* annex = object.find_annex()) put_text(out, annex->encode());

    const std::size_t effect_bytes = executor.effects().size();
    for_each_effect(executor.effects(), [&](Effect type, ByteView content) {
        // The library's notes depend on what has run before.
        if (type != Effect::print || ByteReader(content).get<std::uint32_t>() != notes_output)
            put_sized(out, content);
    });
    if (object.layout->type.finish != nullptr) {
        Results results;
        // A `finish` may well not expect to be called in the middle of a run.
        attempt([&] { executor.report(object, event.target, event.time, results); });
        out.append(results.save());
        out.append(ByteView(executor.effects()).subspan(effect_bytes));
        executor.effects().drop_back(executor.effects().size() - effect_bytes);
    }
    return out;
}

Outcome Checker::run_with(const ObjectRef& object, const Event& event, const Trial& trial) {
    originals_ = {};
    originals_.incoming = trial.event;
    originals_.items = trial.has_original_items ? &items_ : nullptr;
    fill_stack(trial.filler);
    return kernel_.executor.run_uninspected(object, event);
}

Bytes Checker::rehearse(ByteView state, const Event& event, const Trial& trial) {
    const Rehearsal rehearsal(kernel_, event.target, state);
    return behaviour(rehearsal.object(), event, run_with(rehearsal.object(), event, trial));
}

std::string Checker::blame(ByteView state, const Event& event, const Original& original, ByteView rehearsed) {
    const std::string object_type = kind_name(kernel_.objects.find(event.target).layout->type.kind);
    const std::string event_type = kind_name(event.kind());
    const std::string found = fmt::format(
        "--check: at time {}, {} ({}) behaved or reported differently when it handled {} a second "
        "time",
        event.time, kernel_.objects.blueprint().names.describe(event.target), object_type, event_type);
    if (kernel_.shared.was_used()) {
        // The event has changed shared objects, so it cannot be rehearsed again.
        std::set<std::string> names;
        for (const SpaceTimeMemory::Access& access : kernel_.shared.accesses()) {
            if (access.type != nullptr) names.insert(kind_name(access.type->kind));
        }
        return fmt::format(
            "{}: a member of one of them or of the shared {} is missing from its serialize, or state is kept "
            "elsewhere",
            found, fmt::join(names, " or "));
    }
    const Bytes again = rehearse(state, event, {});
    if (!same_bytes(again, rehearsed)) {
        return fmt::format("{}: {} uses state outside itself, such as a global, a static or a pointer", found,
                           event.is_process() ? event_type : object_type);
    }
    const auto changes = [&](const Trial& trial) {
        return !same_bytes(rehearse(state, event, trial), rehearsed);
    };
    if (changes({.filler = one_filler})) {
        return fmt::format("{}: {} reads a local that is not initialised{}", found,
                           event.is_process() ? event_type : object_type,
                           event.is_process() ? ", or that was set before an LW_WAIT; make it a member" : "");
    }
    const std::string type = changes({.event = original}) ? event_type
                             : changes({.has_original_items = true}) && originals_.item_type != nullptr
                                 ? *originals_.item_type
                                 : object_type;
    return fmt::format("{}: a member of {} is missing from its serialize, or {} uses state outside itself",
                       found, type, type);
}

Outcome Checker::run(const ObjectRef& object, const Event& event) {
    Executor& executor = kernel_.executor;
    if (event.kind() == retraction_kind) return executor.run_uninspected(object, event);
    const ProcessId process = event.is_process() ? ProcessRunner::id_in(event.payload()) : ProcessId{};
    const Name name =
        event.is_process() ? Name{process.origin, process.birth} : Name{event.sender, event.count()};
    auto kept = kept_.extract(name);
    const Original original = kept ? kept.mapped() : nullptr;

    Bytes state;
    object.save(state);
    const Bytes rehearsed = rehearse(state, event, {});
    // Items may be put and never taken.
    if (items_.size() > 100'000) items_.clear();
    const Outcome outcome = run_with(object, event, {original, true, one_filler});
    const Bytes real = behaviour(object, event, outcome);
    if (outcome != Outcome::failed && !same_bytes(real, rehearsed)) {
        executor.discard();
        return executor.fail_with({blame(state, event, original, rehearsed), event});
    }
    if (const Original next = originals_.resumed ? originals_.suspended : original;
        next && event.is_process())
        kept_[name] = next;
    for (const Event& child : executor.sent()) note_sent(child);
    return outcome;
}

}  // namespace lazywarp::detail
