#include "core/engine/forward_runner.hpp"
#include "core/engine/pace.hpp"
#include "core/kernel/checker.hpp"

namespace lazywarp::detail {
namespace {

/// Runs and commits each event in turn, on rank 0. The oracle for all other engines.
class Sequential final : public Engine {
public:
    Sequential(const EngineSetting& setting, Checker* checker)
        : is_working_(setting.transport.rank() == 0),
          ledger_(setting.kernel.ledger),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          checker_(checker),
          runner_(setting, checker == nullptr) {}

    void seed(const Event& event) override {
        if (checker_ != nullptr) checker_->note_sent(event);
        runner_.deliver(event);
    }

    Ending run(Time end) override {
        if (!is_working_) return {};
        now_ = supervisor_.seconds();
        while (runner_.can_run(start_of(end)) && !supervisor_.is_interrupted(now_)) run_batch(start_of(end));
        // An interrupted run goes on to the next cut.
        while (runner_.can_run(Key::first())) run_batch(Key::first());
        note_time();
        return runner_.ending();
    }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        runner_.calendar().for_each(visit);
    }

private:
    static constexpr double note_seconds = 0.05;

    void run_batch(const Key& bound) {
        ForwardHooks none;
        const std::size_t count = runner_.run(pace_.events(), bound, none);
        const double before = now_;
        now_ = supervisor_.seconds();
        pace_.observe(count, now_ - before);
        if (!runner_.is_in_window()) ledger_.print_own(reached());
        runner_.tidy();
        if (now_ - last_noted_ >= note_seconds || supervisor_.awaits_round(now_)) note_time();
    }

    /// All events before this have run without a failure.
    Key reached() {
        const std::optional<Fault>& fault = runner_.fault();
        return fault && !fault->is_memory ? std::min(runner_.next(), fault->key) : runner_.next();
    }

    void note_time() {
        last_noted_ = now_;
        counters_.pending_bytes = runner_.bytes();
        supervisor_.note_gvt(reached().time, ledger_.totals().committed, supervisor_.effort(),
                             runner_.bytes());
    }

    bool is_working_;
    Ledger& ledger_;
    Counters& counters_;
    Supervisor& supervisor_;
    Checker* checker_;
    ForwardRunner runner_;
    Pace pace_{1e-3, 4096};
    double now_ = 0;
    double last_noted_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_sequential_engine(const EngineSetting& setting, Checker* checker) {
    return std::make_unique<Sequential>(setting, checker);
}

}  // namespace lazywarp::detail
