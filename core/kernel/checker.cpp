#include "core/kernel/checker.hpp"

#include <fmt/format.h>

#include <set>

namespace lazywarp::detail {
namespace {

/// A newly constructed object like the one with this id, outside the store.
class StandIn {
public:
    StandIn(const Blueprint& blueprint, const Layout& layout, ObjectId id)
        : object_{arena_.allocate(layout.stride + 1, std::max(layout.type.alignment, alignof(ObjectHeader))),
                  &layout} {
        const auto group =
            std::partition_point(blueprint.groups.begin(), blueprint.groups.end(),
                                 [&](const auto& other) { return other.first + other.count <= id; });
        group->construct(object_.body(), id);
    }
    StandIn(const StandIn&) = delete;
    StandIn& operator=(const StandIn&) = delete;
    ~StandIn() { object_.layout->type.destroy(object_.body()); }

    const ObjectRef& object() const { return object_; }

private:
    Arena arena_;
    ObjectRef object_;
};

bool same_bytes(ByteView a, ByteView b) { return text_of(a) == text_of(b); }

}  // namespace

Checker::Checker(const Blueprint& blueprint, const Kernel& kernel) : blueprint_(blueprint), kernel_(kernel) {
    kernel_.executor.keep_originals(&originals_);
}

Checker::~Checker() { kernel_.executor.keep_originals(nullptr); }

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

    const std::size_t effect_bytes = executor.effects().size();
    out.append(executor.effects());
    if (object.layout->type.finish != nullptr) {
        Results results;
        // A `finish` may well not expect to be called in the middle of a run.
        attempt([&] { executor.report(object, event.target, event.time, results); });
        out.append(results.save());
        out.append(executor.effects());
        executor.effects().drop_back(executor.effects().size() - effect_bytes);
    }
    return out;
}

Bytes Checker::rehearse(ByteView state, const Event& event, const Original& original) {
    const StandIn stand_in(blueprint_, *kernel_.objects.find(event.target).layout, event.target);
    stand_in.object().load(state);
    originals_ = {};
    originals_.incoming = original;
    kernel_.shared.set_mode(SpaceTimeMemory::Mode::rehearsed);
    Bytes result = behaviour(stand_in.object(), event, kernel_.executor.run(stand_in.object(), event));
    kernel_.executor.discard();
    kernel_.shared.end_event();
    kernel_.shared.set_mode(SpaceTimeMemory::Mode::in_place);
    return result;
}

std::string Checker::blame(ByteView state, const Event& event, const Original& original, ByteView rehearsed) {
    const std::string object_type = kind_name(kernel_.objects.find(event.target).layout->type.kind);
    const std::string event_type = kind_name(event.kind());
    const std::string found = fmt::format(
        "--check: at time {}, {} ({}) behaved or reported differently when it handled {} a second "
        "time",
        event.time, blueprint_.names.describe(event.target), object_type, event_type);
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
    const Bytes again = rehearse(state, event, nullptr);
    if (!same_bytes(again, rehearsed)) {
        return fmt::format("{}: {} uses state outside itself, such as a global, a static or a pointer", found,
                           event.is_process() ? event_type : object_type);
    }
    const Bytes with_original = rehearse(state, event, original);
    const std::string& type = same_bytes(with_original, rehearsed) ? object_type : event_type;
    return fmt::format("{}: a member of {} is missing from its serialize, or {} uses state outside itself",
                       found, type, type);
}

Outcome Checker::run(const ObjectRef& object, const Event& event) {
    Executor& executor = kernel_.executor;
    if (event.kind() == retraction_kind) return executor.run(object, event);
    const ProcessId process = event.is_process() ? ProcessRunner::id_in(event.payload()) : ProcessId{};
    const Name name =
        event.is_process() ? Name{process.origin, process.birth} : Name{event.sender, event.count()};
    auto kept = kept_.extract(name);
    const Original original = kept ? kept.mapped() : nullptr;

    Bytes state;
    object.save(state);
    const Bytes rehearsed = rehearse(state, event, nullptr);
    originals_ = {};
    originals_.incoming = original;
    const Outcome outcome = executor.run(object, event);
    const Bytes real = behaviour(object, event, outcome);
    if (outcome != Outcome::failed && !same_bytes(real, rehearsed)) {
        executor.discard();
        return executor.fail_with({blame(state, event, original, rehearsed), event});
    }
    if (const Original next = originals_.resumed ? originals_.suspended : original;
        next && event.is_process())
        kept_[name] = next;
    return outcome;
}

}  // namespace lazywarp::detail
