#pragma once

#include "core/engine/engine.hpp"
#include "core/engine/memory_limit.hpp"
#include "core/kernel/checker.hpp"
#include "core/kernel/prefetch.hpp"

namespace lazywarp::detail {

/// Runs a rank's events in order and commits each at once, for the engines that never roll back.
class ForwardRunner {
public:
    /// `checker` may be null.
    ForwardRunner(const EngineSetting& setting, Checker* checker)
        : kernel_(setting.kernel),
          counters_(setting.counters),
          rank_(setting.transport.rank()),
          memory_limit_(setting.memory_limit),
          calendar_(kernel_.payloads, setting.options.calendar, setting.options.queue),
          checker_(checker) {}

    [[gnu::always_inline]] void deliver(const Event& event) {
        if (checker_ != nullptr) [[unlikely]] {
            checker_->note_sent(event);
        }
        calendar_.note_arrival(event);
        event.depth > 0 ? calendar_.group(event) : calendar_.insert_child(event);
    }

    /// Runs up to `most` events before `end` while `may_run(event)`, and passes their children to `route`.
    /// Returns how many.
    template <class Condition, class Router>
    std::size_t run(std::size_t most, Time end, Condition may_run, Router route) {
        Executor& executor = kernel_.executor;
        std::size_t count = 0;
        for (; count < most && !fault_; ++count) {
            const Event event = calendar_.top();
            if (event.time >= std::min(end, kernel_.ledger.stop()) || !may_run(event)) break;
            calendar_.pop();
            prefetch_upcoming(calendar_, kernel_.objects);
            const ObjectRef object = kernel_.objects.find(event.target);
            const Outcome outcome =
                checker_ != nullptr ? checker_->run(object, event) : executor.run(object, event);
            if (outcome == Outcome::failed) [[unlikely]] {
                fault_ = executor.fault();
            }
            executor.take_sent(route);
            if (kernel_.shared.was_used()) kernel_.shared.commit_event();
            kernel_.commit(event, outcome);
        }
        return count;
    }

    /// Frees retracted events, and makes it a fault if the others do not fit. Between batches.
    void tidy() {
        calendar_.purge_retracted(all_committed, bytes() > memory_limit_);
        counters_.raise(&Summary::peak_memory_bytes, bytes());
        if (bytes() > memory_limit_ && !fault_)
            fault_ = memory_fault(rank_, bytes(), memory_limit_, next().time);
    }

    Ending ending() {
        calendar_.purge_retracted(all_committed, true);
        return {next(), fault_};
    }

    Key next() { return calendar_.top(); }
    const std::optional<Fault>& fault() const { return fault_; }
    std::size_t bytes() const {
        return calendar_.bytes() + kernel_.payloads.bytes_in_use() + kernel_.objects.lines().bytes;
    }
    void for_each_pending(const std::function<void(const Event&)>& visit) { calendar_.for_each(visit); }

private:
    static constexpr Clock all_committed{Key::never().time, 0};

    Kernel kernel_;
    Counters& counters_;
    int rank_;
    std::size_t memory_limit_;
    LazyCalendar calendar_;
    Checker* checker_;
    std::optional<Fault> fault_;
};

}  // namespace lazywarp::detail
