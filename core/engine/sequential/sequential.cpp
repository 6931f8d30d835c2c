#include <algorithm>
#include <memory>

#include "core/engine/engine.hpp"
#include "core/engine/forward_runner.hpp"
#include "core/engine/pace.hpp"
#include "core/kernel/checker.hpp"

namespace lazywarp::detail {
namespace {

/// The engine for one rank. Rank 0 has all objects, so every event is safe, and a `ForwardRunner` runs and
/// commits each in turn. Any other rank does nothing. The tests use it as the oracle for all other engines.
class Sequential final : public Engine {
public:
    Sequential(const EngineSetting& setting, Checker* checker)
        : is_working_(setting.transport.rank() == 0),
          ledger_(setting.kernel.ledger),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          checker_(checker),
          runner_(setting, checker != nullptr ? EventOrder::by_key : EventOrder::by_object_if_faster) {}

    void seed(const Event& event) override {
        if (checker_ != nullptr) checker_->note_sent(event);
        runner_.deliver(event);
    }

    Ending run(Time end) override {
        if (!is_working_) return {};
        now_ = supervisor_.seconds();
        while (runner_.can_run(start_of(end)) && !supervisor_.is_interrupted(now_)) run_batch(start_of(end));
        // An interrupted run goes on to the next cut. With this bound, the runner does no more than that.
        while (runner_.can_run(Key::first())) run_batch(Key::first());
        report_progress();
        return runner_.end_run();
    }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        runner_.calendar().for_each(visit);
    }

private:
    /// The supervisor hears of progress this often even if it does not ask, as it would through the GVT
    /// rounds of a parallel engine. It is rare enough to cost nothing.
    static constexpr double seconds_between_reports = 0.05;

    void run_batch(const Key& bound) {
        ForwardHooks no_hooks;
        const std::size_t count = runner_.run(pace_.events(), bound, no_hooks);
        const double before = now_;
        now_ = supervisor_.seconds();
        pace_.observe(count, now_ - before);
        if (!runner_.is_in_window()) ledger_.print_own(reached());
        runner_.enforce_memory_limit();
        if (now_ - last_report_ >= seconds_between_reports || supervisor_.awaits_round(now_)) {
            report_progress();
        }
    }

    /// All events before this key have run without a failure. It is what the GVT is to the other engines.
    Key reached() {
        const std::optional<Fault>& fault = runner_.fault();
        const bool has_event_failed = fault && !fault->is_memory;
        return has_event_failed ? std::min(runner_.next(), fault->key) : runner_.next();
    }

    void report_progress() {
        last_report_ = now_;
        counters_.pending_bytes = runner_.bytes();
        supervisor_.note_gvt(reached().time, ledger_.totals().committed, supervisor_.effort(),
                             runner_.bytes());
    }

    bool is_working_;
    Ledger& ledger_;
    Counters& counters_;
    Supervisor& supervisor_;
    /// Null without --check.
    Checker* checker_;
    ForwardRunner runner_;
    Pace pace_ = Pace::for_one_rank();
    // The supervisor's clock after the last batch, and at the last report.
    double now_ = 0;
    double last_report_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_sequential_engine(const EngineSetting& setting, Checker* checker) {
    return std::make_unique<Sequential>(setting, checker);
}

}  // namespace lazywarp::detail
