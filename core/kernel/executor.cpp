#include "core/kernel/executor.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <lazywarp/error.hpp>
#include <stdexcept>
#include <string>
#include <utility>

#include "core/context/effects.hpp"

namespace lazywarp::detail {

namespace {

/// A chain of events at one time is taken to be endless at this length. A smaller number would tell the user
/// sooner, but would also accuse models that merely do much at one instant.
constexpr std::uint32_t endless_chain_length = 1U << 22;

std::string describe_handlers(const ObjectType& type) {
    std::vector<std::string> events;
    for (const HandlerEntry& handler : *type.handlers) events.push_back(kind_name(handler.kind));
    if (events.empty()) return "it has no public `on` at all";
    std::sort(events.begin(), events.end());
    return fmt::format("it handles {}", fmt::join(events, ", "));
}

/// Explains the exception that is being handled, which the code of an object of this type has thrown.
std::string reason_for_failure(const ObjectType& type, ObjectId sender) {
    try {
        throw;
    } catch (const MissingHandler&) {
        return fmt::format("it has no handler for this event, which object {} sent; {}", sender,
                           describe_handlers(type));
    } catch (...) {
        return current_exception_text();
    }
}

/// Sets the executor's activity for as long as it lives.
class ActivityScope {
public:
    ActivityScope(Whereabouts::Activity& current, Whereabouts::Activity activity) : current_(current) {
        current_ = activity;
    }
    ActivityScope(const ActivityScope&) = delete;
    ActivityScope& operator=(const ActivityScope&) = delete;
    ~ActivityScope() { current_ = Whereabouts::Activity::none; }

private:
    Whereabouts::Activity& current_;
};

}  // namespace

Executor::Executor(const Blueprint& blueprint, PayloadPool& payloads, SpaceTimeMemory& shared, bool recording)
    : payloads_(payloads),
      blueprint_(blueprint),
      names_(blueprint.names),
      object_count_(blueprint.object_count),
      recording_(recording) {
    for (const auto& config : blueprint.configs) configs_.push_back(config.get());
    set_up_scope(context_, 0, 0);
    context_.payloads_ = &payloads;
    context_.seed_ = blueprint.seed;
    const Links& links = blueprint.links;
    // Where the least delay depends on the target, the context lets any delay pass, and `LinkCheck` judges
    // it.
    context_.lookahead_ = LinkCheck::is_needed(links) ? 0 : links.least_delay_without_link();
    context_.reach_of_stop_ = links.reach_of_stop();
    context_.shared_ = &shared;
}

void Executor::set_placement(const Placement& placement) {
    if (!LinkCheck::is_needed(blueprint_.links)) return;
    link_check_ = std::make_unique<const LinkCheck>(blueprint_, placement);
}

Time Executor::shortest_cut_link() const { return link_check_ ? link_check_->shortest_cut_link() : forever; }

void Executor::set_up_scope(Scope& scope, ObjectId id, Time now) {
    scope.self_ = id;
    scope.now_ = now;
    scope.object_count_ = object_count_;
    scope.configs_ = configs_.data();
    scope.names_ = &names_;
    scope.effects_ = &effects_;
    scope.recording_ = recording_;
}

bool Executor::start(const ObjectRef& object, ObjectId id) {
    const ObjectType& type = object.layout->type;
    const auto spawns = blueprint_.spawns.find(id);
    const bool has_spawns = spawns != blueprint_.spawns.end();
    if (type.start == nullptr && !has_spawns) return true;

    enter(object, id, 0, 0);
    context_.calls_in_start_.clear();
    try {
        const ActivityScope scope(activity_, Whereabouts::Activity::start);
        if (has_spawns) {
            for (const Blueprint::Spawn& spawn : spawns->second) spawn(context_);
        }
        if (type.start != nullptr) type.start(object.body(), context_);
        // What a second start sends is dropped, and its object may only just be arriving on this rank.
        if (link_check_ && !context_.is_starting_again_) check_links();
        return true;
    } catch (...) {
        fail(object, id, key_of_start(id), "in start");
        return false;
    }
}

// This may be called just after an object's first start, whose events and effects the engine has not yet
// taken. So only those that the second start adds are dropped.
void Executor::start_again(const ObjectRef& object, ObjectId id) {
    object.header() = {Random(blueprint_.seed, id)};
    const std::size_t events_before = context_.sent_.size();
    const std::size_t effects_before = effects_.size();

    // Time 0 lies within the warm-up, if there is one.
    const bool was_warming_up = warm_up.is_on;
    warm_up.is_on = warm_up.end > 0;
    context_.is_starting_again_ = true;
    const bool has_started = start(object, id);
    context_.is_starting_again_ = false;
    warm_up.is_on = was_warming_up;
    if (!has_started) throw Error(fault_.message + ", when it ran again to restore the object");

    while (context_.sent_.size() > events_before) {
        payloads_.release(context_.sent_.back());
        context_.sent_.drop_back();
    }
    effects_.drop_back(effects_.size() - effects_before);
}

void Executor::report(const ObjectRef& object, ObjectId id, Time end, Results& results) {
    if (object.layout->type.finish == nullptr) return;
    Report report(results, blueprint_.prefix_of(id));
    set_up_scope(report, id, end);
    enter(object, id, end, 0);
    const ActivityScope scope(activity_, Whereabouts::Activity::finish);
    object.layout->type.finish(object.body(), report);
}

bool Executor::finish(const ObjectRef& object, ObjectId id, Time end, Results& results) {
    try {
        report(object, id, end, results);
        return true;
    } catch (...) {
        fail(object, id, key_of_finish(id), "in finish");
        return false;
    }
}

bool Executor::finish(const Replica& shared, Time end, Results& results) {
    const Version& version = shared.versions().back();
    if (version.type->finish == nullptr) return true;
    Report report(results);
    set_up_scope(report, static_cast<ObjectId>(shared.id.origin), end);
    try {
        version.type->finish(version.value.get(), report);
        return true;
    } catch (...) {
        const std::string message = fmt::format("a shared {} failed in finish: {}",
                                                kind_name(version.type->kind), current_exception_text());
        fail_with({message, key_of_finish(shared.id)});
        return false;
    }
}

Outcome Executor::run_sampled(const ObjectRef& object, const Event& event) {
    sampler_.before_handler();
    const Outcome outcome = run_handler(object, event);
    sampler_.after_handler(event);
    for (const SpaceTimeMemory::Access& access : context_.shared_->accesses()) {
        const std::uint64_t home = access.replica->id.origin;
        if (home < object_count_) sampler_.note_shared_use(static_cast<ObjectId>(home), event);
    }
    return outcome;
}

void Executor::run_again(const ObjectRef& object, const Event& event) {
    const Outcome outcome = run_handler(object, event);
    if (outcome == Outcome::failed) {
        throw std::logic_error(fault_.message + ", but not when it first ran; try --check");
    }
    discard();
    if (context_.shared_->was_used()) context_.shared_->end_event();
}

Outcome Executor::fail_event(const ObjectRef& object, const Event& event) {
    context_.event_ = nullptr;
    const std::string what = event.is_process() ? "in process " + ProcessRunner::name(context_, event)
                                                : "on event " + kind_name(event.kind());
    fail(object, event.target, event, fmt::format("at time {} {}", event.time, what));
    return Outcome::failed;
}

void Executor::fail(const ObjectRef& object, ObjectId id, const Key& key, std::string_view when) {
    const ObjectType& type = object.layout->type;
    const std::string reason = reason_for_failure(type, key.sender);
    fail_with(
        {fmt::format("{} ({}) failed {}: {}", names_.describe(id), kind_name(type.kind), when, reason), key});
}

Outcome Executor::fail_with(Fault fault) {
    fault_ = std::move(fault);
    discard();
    return Outcome::failed;
}

void Executor::discard() {
    take_sent([&](const Event& event) { payloads_.release(event); });
    effects_.clear();
    context_.shared_->drop_drafts();
}

Whereabouts Executor::whereabouts() const {
    const Event* event = context_.event_;
    if (event == nullptr && activity_ == Whereabouts::Activity::none) return {};
    Whereabouts where{.activity = activity_,
                      .object = context_.self_,
                      .object_kind = context_.layout_->type.kind,
                      .time = context_.now_};
    if (event == nullptr) return where;
    where.activity = Whereabouts::Activity::event;
    where.event = *event;
    if (event->is_process()) {
        where.process = context_.process_.frame.id();
        where.requests = context_.requests_tried_;
    }
    return where;
}

void Executor::look_at_chain(const Event& event) {
    const bool has_wrapped_round = context_.child_depth_ == 0;
    if (has_wrapped_round) throw Error("it ends a chain of 2^32 zero delays, the longest there can be");

    // Where rounding has swallowed a delay, the model meant time to pass, so that is reported at the first
    // look.
    const Context::LostDelay& lost = context_.lost_delay_;
    std::string cause;
    if (lost.delay > 0 && lost.time == event.time) {
        const Time resolution = std::nextafter(event.time, forever) - event.time;
        cause = fmt::format("a delay of {} is below the resolution of that time, {}", lost.delay, resolution);
    } else if (context_.child_depth_ == endless_chain_length) {
        cause = "their delays are 0";
    } else {
        return;
    }

    const std::string note = fmt::format(
        "Time stands still at {}: {} ({}) has handled {} after {} events in a row at that time, as {}.",
        event.time, names_.describe(event.target), kind_name(context_.layout_->type.kind),
        kind_name(event.kind()), event.depth, cause);
    context_.has_printed_ = true;
    put_line(effects_, notes_output, note);
}

}  // namespace lazywarp::detail
