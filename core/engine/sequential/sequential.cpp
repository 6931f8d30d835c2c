#include "core/engine/forward_runner.hpp"
#include "core/engine/pace.hpp"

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
          runner_(setting, checker) {}

    void seed(const Event& event) override { runner_.deliver(event); }

    Ending run(Time end) override {
        if (!is_working_) return {};
        for (double now = supervisor_.seconds();
             runner_.next().time < end && !runner_.fault() && !supervisor_.is_interrupted(now);) {
            const std::size_t count = runner_.run(
                pace_.events(), end, [](const Event&) { return true; },
                [&](const Event& child) __attribute__((always_inline)) { runner_.deliver(child); });
            const double before = std::exchange(now, supervisor_.seconds());
            pace_.observe(count, now - before);
            ledger_.print_own();
            runner_.tidy();
            if (now - last_noted_ >= note_seconds || supervisor_.awaits_round(now)) note_time(now);
        }
        note_time(supervisor_.seconds());
        return runner_.ending();
    }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        runner_.for_each_pending(visit);
    }

private:
    static constexpr double note_seconds = 0.05;

    void note_time(double now) {
        last_noted_ = now;
        const Time time = runner_.fault() ? runner_.fault()->key.time : runner_.next().time;
        counters_.pending_bytes = runner_.bytes();
        supervisor_.note_gvt(time, ledger_.totals().committed, supervisor_.effort(), runner_.bytes());
    }

    bool is_working_;
    Ledger& ledger_;
    Counters& counters_;
    Supervisor& supervisor_;
    ForwardRunner runner_;
    Pace pace_{1e-3, 4096};
    double last_noted_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_sequential_engine(const EngineSetting& setting, Checker* checker) {
    return std::make_unique<Sequential>(setting, checker);
}

}  // namespace lazywarp::detail
