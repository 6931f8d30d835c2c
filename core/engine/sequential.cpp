#include "core/engine/forward_runner.hpp"
#include "core/engine/pace.hpp"

namespace lazywarp::detail {
namespace {

/// Runs and commits each event in turn, on rank 0. The oracle for all other engines.
class Sequential final : public Engine {
public:
    explicit Sequential(Rank& rank) : rank_(rank), runner_(rank) {}

    void seed(const Event& event) override { runner_.deliver(event); }

    Ending run() override {
        if (rank_.transport.rank() != 0) return {};
        for (double now = rank_.seconds();
             runner_.next().time < rank_.end && !runner_.fault() && !rank_.is_interrupted(now);) {
            const std::size_t count = runner_.run(
                pace_.events(), [](const Event&) { return true; },
                [&](const Event& child) { runner_.deliver(child); });
            const double before = std::exchange(now, rank_.seconds());
            pace_.observe(count, now - before);
            rank_.ledger.print_own();
            runner_.tidy();
            if (now - last_noted_ >= note_seconds || rank_.awaits_round(now)) note_time(now);
        }
        note_time(rank_.seconds());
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
        rank_.note_gvt(time, rank_.ledger.totals().committed, runner_.bytes());
    }

    Rank& rank_;
    ForwardRunner runner_;
    Pace pace_{1e-3, 4096};
    double last_noted_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_sequential_engine(Rank& rank) { return std::make_unique<Sequential>(rank); }

}  // namespace lazywarp::detail
