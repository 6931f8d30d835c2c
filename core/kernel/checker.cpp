#include "core/kernel/checker.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <utility>

#include "core/context/effects.hpp"

namespace lazywarp::detail {
namespace {

/// Items may be put and never taken, so their originals are forgotten beyond this many. That bounds the
/// memory, and only leaves those items unchecked.
constexpr std::size_t most_original_items = 100'000;

bool is_a_note_of_the_library(Effect type, ByteView content) {
    return type == Effect::print && PrintEffect::read(content).output == notes_output;
}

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

Outcome Checker::run(const ObjectRef& object, const Event& event) {
    Executor& executor = kernel_.executor;
    if (event.kind() == retraction_kind) return executor.run_uninspected(object, event);
    const Original original = take_original(name_of(event));

    Bytes state;
    object.save(state);
    const Bytes rehearsed = rehearse(state, event, {});

    if (items_.size() > most_original_items) items_.clear();
    const Outcome outcome =
        run_with(object, event, {.event = original, .has_original_items = true, .filler = one_filler});
    const Bytes real = behaviour(object, event, outcome);
    if (outcome != Outcome::failed && !are_same_bytes(real, rehearsed)) {
        executor.discard();
        const std::string message = blame(state, event, original, rehearsed);
        return executor.fail_with({message, event});
    }
    keep_originals_after(event, original);
    return outcome;
}

Checker::Name Checker::name_of(const Event& event) {
    if (!event.is_process()) return {event.sender, event.count()};
    const ProcessId process = ProcessRunner::id_in(event.payload());
    return {process.origin, process.birth};
}

Checker::Original Checker::take_original(const Name& name) {
    const auto node = kept_.extract(name);
    if (node.empty()) return nullptr;
    return node.mapped();
}

void Checker::keep_originals_after(const Event& event, const Original& original) {
    if (event.is_process()) {
        // A process that has had to wait again before its body ran is as it was.
        const Original process = originals_.resumed ? originals_.suspended : original;
        if (process) kept_[name_of(event)] = process;
    }
    for (const Event& child : kernel_.executor.sent()) note_sent(child);
}

void Checker::note_sent(const Event& child) {
    for (Originals::Sent& sent : originals_.sent) {
        if (sent.original) kept_[{child.sender, sent.count}] = std::move(sent.original);
    }
    originals_.sent.clear();
    // A retraction has the name of its victim, whose handler will never run.
    if (child.kind() == retraction_kind) kept_.erase({child.sender, child.count()});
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
    const Outcome outcome = run_with(rehearsal.object(), event, trial);
    return behaviour(rehearsal.object(), event, outcome);
}

Bytes Checker::behaviour(const ObjectRef& object, const Event& event, Outcome outcome) {
    Bytes out;
    put(out, outcome);
    if (outcome == Outcome::failed) return out;

    for (const Event& child : kernel_.executor.sent()) {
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

    for_each_effect(kernel_.executor.effects(), [&](Effect type, ByteView content) {
        // The library's notes depend on what has run before, so they may differ in a correct model.
        if (!is_a_note_of_the_library(type, content)) put_sized(out, content);
    });
    append_report(out, object, event);
    return out;
}

// A member that `serialize` leaves out may show nowhere but in the results.
void Checker::append_report(Bytes& out, const ObjectRef& object, const Event& event) {
    if (object.layout->type.finish == nullptr) return;
    Bytes& effects = kernel_.executor.effects();
    const std::size_t bytes_of_handler = effects.size();
    Results results;
    // A `finish` may well not expect to be called in the middle of a run, so its failure is ignored.
    attempt([&] { kernel_.executor.report(object, event.target, event.time, results); });
    out.append(results.save());
    out.append(ByteView(effects).subspan(bytes_of_handler));
    effects.drop_back(effects.size() - bytes_of_handler);
}

std::string Checker::blame(ByteView state, const Event& event, const Original& original, ByteView rehearsed) {
    const std::string object = kernel_.objects.blueprint().names.describe(event.target);
    const std::string cause = find_cause(state, event, original, rehearsed);
    return fmt::format(
        "--check: at time {}, {} ({}) behaved or reported differently when it handled {} a second time: {}",
        event.time, object, object_type_of(event), kind_name(event.kind()), cause);
}

std::string Checker::find_cause(ByteView state, const Event& event, const Original& original,
                                ByteView rehearsed) {
    // The real run may have changed those shared objects, so the event cannot be rehearsed again.
    if (kernel_.shared.was_used()) return blame_shared_objects();

    const std::string& event_type = kind_name(event.kind());
    // The type whose code has run.
    const std::string running_type = event.is_process() ? event_type : object_type_of(event);
    const auto differs_under = [&](const Trial& trial) {
        return !are_same_bytes(rehearse(state, event, trial), rehearsed);
    };
    const auto lacks_a_member = [](const std::string& type) {
        return fmt::format("a member of {} is missing from its serialize, or {} uses state outside itself",
                           type, type);
    };

    if (differs_under({})) {
        return fmt::format("{} uses state outside itself, such as a global, a static or a pointer",
                           running_type);
    }
    if (differs_under({.filler = one_filler})) {
        const char* advice =
            event.is_process() ? ", or that was set before an LW_WAIT; make it a member" : "";
        return fmt::format("{} reads a local that is not initialised{}", running_type, advice);
    }
    if (differs_under({.event = original})) return lacks_a_member(event_type);
    const bool depends_on_items = differs_under({.has_original_items = true});
    if (depends_on_items && originals_.item_type != nullptr) return lacks_a_member(*originals_.item_type);
    // All that still sets the real run apart is that its object was not restored.
    return lacks_a_member(object_type_of(event));
}

std::string Checker::blame_shared_objects() const {
    std::set<std::string> types;
    for (const SpaceTimeMemory::Access& access : kernel_.shared.accesses()) {
        if (access.type != nullptr) types.insert(kind_name(access.type->kind));
    }
    return fmt::format(
        "a member of one of them or of the shared {} is missing from its serialize, or state is kept "
        "elsewhere",
        fmt::join(types, " or "));
}

const std::string& Checker::object_type_of(const Event& event) const {
    return kind_name(kernel_.objects.find(event.target).layout->type.kind);
}

}  // namespace lazywarp::detail
