#include "core/engine/executor.hpp"

#include <fmt/core.h>

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

Executor::Executor(const Blueprint& blueprint, PayloadPool& payloads, bool recording)
    : payloads_(payloads), object_count_(blueprint.object_count), recording_(recording) {
    for (const auto& config : blueprint.configs) configs_.push_back(config.get());
    equip(context_);
    context_.payloads_ = &payloads;
}

void Executor::equip(Scope& scope) {
    scope.object_count_ = object_count_;
    scope.configs_ = configs_.data();
    scope.effects_ = &effects_;
    scope.recording_ = recording_;
}

bool Executor::start(const ObjectRef& object, ObjectId id) {
    if (object.layout->type.start == nullptr) return true;
    context_.now_ = 0;
    context_.self_ = id;
    context_.child_depth_ = 0;
    context_.header_ = &object.header();
    try {
        object.layout->type.start(object.body(), context_);
        return true;
    } catch (...) {
        return fail(object, id, key_of_object(id), "in start");
    }
}

bool Executor::finish(const ObjectRef& object, ObjectId id, Time end, Results& results) {
    if (object.layout->type.finish == nullptr) return true;
    Report report(results);
    equip(report);
    report.now_ = end;
    report.self_ = id;
    try {
        object.layout->type.finish(object.body(), report);
        return true;
    } catch (...) {
        return fail(object, id, key_of_object(id), "in finish");
    }
}

bool Executor::fail_event(const ObjectRef& object, const Event& event) {
    return fail(object, event.target, event,
                fmt::format("at time {} on event {}", event.time, kind_name(event.kind())));
}

bool Executor::fail(const ObjectRef& object, ObjectId id, const Key& key, std::string_view when) {
    fault_ = {fmt::format("object {} ({}) failed {}: {}", id, kind_name(object.layout->type.kind), when,
                          current_exception_text()),
              key};
    take_sent([&](const Event& event) { payloads_.release(event); });
    effects_.clear();
    return false;
}

void Executor::reject_depth() {
    throw Error("it ends a chain of 2^32 zero delays, the longest there can be");
}

}  // namespace lazywarp::detail
