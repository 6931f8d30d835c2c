#include "core/kernel/executor.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <lazywarp/error.hpp>

#include "core/context/effects.hpp"

namespace lazywarp::detail {

namespace {

/// Why the handler that has just thrown has failed.
std::string reason_for(const ObjectType& type, ObjectId sender) {
    try {
        throw;
    } catch (const MissingHandler&) {
        std::vector<std::string> names;
        for (const HandlerEntry& handler : *type.handlers) names.push_back(kind_name(handler.kind));
        std::sort(names.begin(), names.end());
        return fmt::format("it has no handler for this event, which object {} sent; {}{}", sender,
                           names.empty() ? "it has no public `on` at all" : "it handles ",
                           fmt::join(names, ", "));
    } catch (...) {
        return current_exception_text();
    }
}

struct ActivityScope {
    ActivityScope(Whereabouts::Activity& activity, Whereabouts::Activity now) : activity(activity) {
        activity = now;
    }
    ActivityScope(const ActivityScope&) = delete;
    ActivityScope& operator=(const ActivityScope&) = delete;
    ~ActivityScope() { activity = Whereabouts::Activity::none; }

    Whereabouts::Activity& activity;
};

}  // namespace

Executor::Executor(const Blueprint& blueprint, PayloadPool& payloads, SpaceTimeMemory& shared, bool recording)
    : payloads_(payloads),
      blueprint_(blueprint),
      names_(blueprint.names),
      object_count_(blueprint.object_count),
      recording_(recording) {
    for (const auto& config : blueprint.configs) configs_.push_back(config.get());
    equip(context_);
    context_.payloads_ = &payloads;
    context_.seed_ = blueprint.seed;
    const Links& links = blueprint.links;
    context_.lookahead_ = LinkCheck::is_needed(links) ? 0 : links.least_delay_without_link();
    context_.reach_of_stop_ = links.reach_of_stop();
    context_.shared_ = &shared;
}

void Executor::host(const Placement& placement) {
    if (LinkCheck::is_needed(blueprint_.links))
        link_check_ = std::make_unique<const LinkCheck>(blueprint_, placement);
}

Time Executor::shortest_cut_link() const { return link_check_ ? link_check_->shortest_cut_link() : forever; }

void Executor::equip(Scope& scope, ObjectId id, Time now) {
    scope.self_ = id;
    scope.now_ = now;
    scope.object_count_ = object_count_;
    scope.configs_ = configs_.data();
    scope.names_ = &names_;
    scope.effects_ = &effects_;
    scope.recording_ = recording_;
}

bool Executor::start(const ObjectRef& object, ObjectId id) {
    const auto births = blueprint_.births.find(id);
    if (object.layout->type.start == nullptr && births == blueprint_.births.end()) return true;
    enter(object, id, 0, 0);
    context_.calls_in_start_.clear();
    try {
        const ActivityScope scope(activity_, Whereabouts::Activity::start);
        if (births != blueprint_.births.end()) {
            for (const auto& birth : births->second) birth(context_);
        }
        if (object.layout->type.start != nullptr) object.layout->type.start(object.body(), context_);
        // What a second start sends is dropped, and its object may only just be arriving on this rank.
        if (link_check_ && !context_.is_starting_again_) check_links();
        return true;
    } catch (...) {
        fail(object, id, key_of_start(id), "in start");
        return false;
    }
}

// An object's first start may just have run, so what that has sent and made is kept.
void Executor::start_again(const ObjectRef& object, ObjectId id) {
    object.header() = {Random(blueprint_.seed, id)};
    const std::size_t events_before = context_.sent_.size();
    const std::size_t effects_before = effects_.size();
    const bool is_warming_up = warm_up.is_on;
    warm_up.is_on = warm_up.end > 0;
    context_.is_starting_again_ = true;
    const bool has_started = start(object, id);
    context_.is_starting_again_ = false;
    warm_up.is_on = is_warming_up;
    if (!has_started) throw Error(fault_.message + ", when it ran again to restore the object");

    while (context_.sent_.size() > events_before) {
        payloads_.release(context_.sent_.back());
        context_.sent_.drop_back();
    }
    effects_.drop_back(effects_.size() - effects_before);
}

void Executor::report(const ObjectRef& object, ObjectId id, Time end, Results& results) {
    if (object.layout->type.finish == nullptr) return;
    const auto prefix = blueprint_.prefixes.find(id);
    Report report(results, prefix == blueprint_.prefixes.end() ? std::string_view() : prefix->second);
    equip(report, id, end);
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
    equip(report, static_cast<ObjectId>(shared.id.origin), end);
    try {
        version.type->finish(version.value.get(), report);
        return true;
    } catch (...) {
        fail_with({fmt::format("a shared {} failed in finish: {}", kind_name(version.type->kind),
                               current_exception_text()),
                   key_of_finish(shared.id)});
        return false;
    }
}

Outcome Executor::run_sampled(const ObjectRef& object, const Event& event) {
    sampler_.open();
    const Outcome outcome = run_handler(object, event);
    sampler_.close(event);
    for (const SpaceTimeMemory::Access& access : context_.shared_->accesses()) {
        if (const auto home = access.replica->id.origin; home < object_count_)
            sampler_.note_shared_use(static_cast<ObjectId>(home), event);
    }
    return outcome;
}

void Executor::run_again(const ObjectRef& object, const Event& event) {
    if (run_handler(object, event) == Outcome::failed)
        throw std::logic_error(fault_.message + ", but not when it first ran; try --check");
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
    fail_with({fmt::format("{} ({}) failed {}: {}", names_.describe(id), kind_name(object.layout->type.kind),
                           when, reason_for(object.layout->type, key.sender)),
               key});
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
    Whereabouts now{activity_, context_.self_, context_.layout_->type.kind, context_.now_};
    if (event == nullptr) return now;
    now.activity = Whereabouts::Activity::event;
    now.event = *event;
    if (event->is_process()) {
        now.process = context_.process_.frame.id();
        now.requests = context_.granted_at_once_;
    }
    return now;
}

void Executor::look_at_chain(const Event& event) {
    constexpr std::uint32_t endless_chain = 1U << 22;
    if (context_.child_depth_ == 0)
        throw Error("it ends a chain of 2^32 zero delays, the longest there can be");
    const auto [lost_at, lost] = context_.lost_delay_;
    const bool has_lost_a_delay = lost > 0 && lost_at == event.time;
    if (!has_lost_a_delay && context_.child_depth_ != endless_chain) return;
    const std::string cause = has_lost_a_delay
                                  ? fmt::format("a delay of {} is below the resolution of that time, {}",
                                                lost, std::nextafter(event.time, forever) - event.time)
                                  : "their delays are 0";
    context_.has_printed_ = true;
    put_line(
        effects_, notes_output,
        fmt::format(
            "Time stands still at {}: {} ({}) has handled {} after {} events in a row at that time, as {}.",
            event.time, names_.describe(event.target), kind_name(context_.layout_->type.kind),
            kind_name(event.kind()), event.depth, cause));
}

}  // namespace lazywarp::detail
