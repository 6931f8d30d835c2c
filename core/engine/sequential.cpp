

#include "core/engine/checker.hpp"
#include "core/engine/pace.hpp"
#include "core/engine/prefetch.hpp"

namespace lazywarp::detail {
namespace {

/// Runs and commits each event in turn, on rank 0. The oracle for all other engines.
class Sequential final : public Engine {
public:
    explicit Sequential(Rank& rank)
        : rank_(rank), calendar_(rank.payloads, rank.options.calendar, rank.options.queue) {
        if (rank.options.check) checker_.emplace(rank);
    }

    void seed(const Event& event) override { accept(event); }

    Ending run() override {
        if (rank_.transport.rank() != 0) return {};
        Pace pace(1e-3, 4096);
        double last_noted = 0;
        for (double now = 0; calendar_.top().time < rank_.end && !fault_ && !rank_.must_stop();) {
            const std::size_t count = run_batch(pace.events());
            const double before = std::exchange(now, rank_.seconds());
            pace.observe(count, now - before);
            calendar_.purge_retracted(all_committed, memory() > rank_.memory_limit);
            check_memory();
            if (now - last_noted < note_seconds && !rank_.progress.is_due(now)) continue;
            last_noted = now;
            note_time();
        }
        calendar_.purge_retracted(all_committed, true);
        note_time();
        return {calendar_.top(), fault_};
    }

private:
    static constexpr double note_seconds = 0.05;
    static constexpr Clock all_committed{Key::never().time, 0};

    void accept(const Event& event) {
        if (checker_) [[unlikely]] {
            checker_->note_sent(event);
        }
        if (event.kind() == retraction_kind) [[unlikely]] {
            calendar_.note_retraction();
        }
        event.depth > 0 ? calendar_.group(event) : calendar_.insert(event);
    }

    std::size_t run_batch(std::size_t most) {
        Executor& executor = rank_.executor;
        std::size_t count = 0;
        for (; count < most; ++count) {
            const Event event = calendar_.top();
            if (event.time >= rank_.end) break;
            calendar_.pop();
            prefetch_upcoming(calendar_, rank_.objects);
            const ObjectRef object = rank_.objects.find(event.target);
            const Outcome outcome = checker_ ? checker_->run(object, event) : executor.run(object, event);
            if (outcome == Outcome::failed) [[unlikely]] {
                fault_ = executor.fault();
                break;
            }
            executor.take_sent([&](const Event& child) { accept(child); });
            if (rank_.shared.was_used()) rank_.shared.commit_event();
            if (!executor.effects().empty()) [[unlikely]] {
                rank_.ledger.commit_effects(event, executor.effects());
                rank_.ledger.print_own();
                executor.effects().clear();
            }
            if (outcome == Outcome::done) rank_.ledger.commit(event);
            rank_.payloads.release(event);
        }
        return count;
    }

    std::size_t memory() const { return calendar_.bytes() + rank_.payloads.bytes_in_use(); }
    void note_time() { rank_.note_gvt(calendar_.top().time, rank_.ledger.totals().committed, memory()); }

    void check_memory() {
        rank_.note_memory(memory());
        if (memory() <= rank_.memory_limit || fault_) return;
        fault_ = rank_.memory_fault(memory(), calendar_.top().time);
    }

    Rank& rank_;
    LazyCalendar calendar_;
    std::optional<Checker> checker_;
    std::optional<Fault> fault_;
};

}  // namespace

std::unique_ptr<Engine> make_sequential_engine(Rank& rank) { return std::make_unique<Sequential>(rank); }

}  // namespace lazywarp::detail
