#pragma once

#include "core/engine/checker.hpp"
#include "core/engine/prefetch.hpp"

namespace lazywarp::detail {

/// Runs a rank's events in order and commits each at once, for the engines that never roll back.
class ForwardRunner {
public:
    explicit ForwardRunner(Rank& rank)
        : rank_(rank), calendar_(rank.payloads, rank.options.calendar, rank.options.queue) {
        if (rank.options.check && rank.options.engine == EngineKind::sequential) checker_.emplace(rank);
    }

    void deliver(const Event& event) {
        if (checker_) [[unlikely]] {
            checker_->note_sent(event);
        }
        calendar_.note_arrival(event);
        event.depth > 0 ? calendar_.group(event) : calendar_.insert(event);
    }

    /// Runs up to `most` events while `may_run(event)`, and passes their children to `route`. Returns how
    /// many.
    template <class Condition, class Router>
    std::size_t run(std::size_t most, Condition may_run, Router route) {
        Executor& executor = rank_.executor;
        std::size_t count = 0;
        for (; count < most && !fault_; ++count) {
            const Event event = calendar_.top();
            if (event.time >= rank_.end || !may_run(event)) break;
            calendar_.pop();
            prefetch_upcoming(calendar_, rank_.objects);
            const ObjectRef object = rank_.objects.find(event.target);
            const Outcome outcome = checker_ ? checker_->run(object, event) : executor.run(object, event);
            if (outcome == Outcome::failed) [[unlikely]] {
                fault_ = executor.fault();
            }
            executor.take_sent(route);
            if (rank_.shared.was_used()) rank_.shared.commit_event();
            if (!executor.effects().empty()) [[unlikely]] {
                rank_.ledger.commit_effects(event, executor.effects());
                executor.effects().clear();
            }
            if (outcome == Outcome::done) rank_.ledger.commit(event);
            rank_.payloads.release(event);
        }
        return count;
    }

    /// Frees retracted events, and makes it a fault if the others do not fit. Between batches.
    void tidy() {
        calendar_.purge_retracted(all_committed, bytes() > rank_.memory_limit);
        rank_.note_memory(bytes());
        if (bytes() > rank_.memory_limit && !fault_) fault_ = rank_.memory_fault(bytes(), next().time);
    }

    Ending ending() {
        calendar_.purge_retracted(all_committed, true);
        return {next(), fault_};
    }

    Key next() { return calendar_.top(); }
    const std::optional<Fault>& fault() const { return fault_; }
    std::size_t bytes() const { return calendar_.bytes() + rank_.payloads.bytes_in_use(); }
    void for_each_pending(const std::function<void(const Event&)>& visit) { calendar_.for_each(visit); }

private:
    static constexpr Clock all_committed{Key::never().time, 0};

    Rank& rank_;
    LazyCalendar calendar_;
    std::optional<Checker> checker_;
    std::optional<Fault> fault_;
};

}  // namespace lazywarp::detail
