#pragma once

#include <atomic>

#include "core/engine/engine.hpp"
#include "core/run/progress.hpp"

namespace lazywarp::detail {

/// Supervises one rank's engine: it shows and traces the progress, and decides when to pause.
class Watch final : public Supervisor {
public:
    /// `journal` and `stop_signal` may be null.
    Watch(comm::Transport& transport, const Ledger& ledger, const Counters& counters, Journal* journal,
          Progress& progress, const std::atomic<bool>* stop_signal, Time end)
        : transport_(transport),
          ledger_(ledger),
          counters_(counters),
          journal_(journal),
          progress_(progress),
          stop_signal_(stop_signal),
          end_(end) {}

    void start() { begun_ = transport_.seconds(); }
    /// Before each run of the engine. A pause waits for some progress, however often it is due.
    void pause_after(double seconds, std::uint64_t committed_everywhere) {
        pause_at_ = this->seconds() + seconds;
        committed_at_pause_ = committed_everywhere;
        has_advanced_ = false;
    }
    bool is_signalled() const { return stop_signal_ != nullptr && *stop_signal_; }

    double seconds() const override { return transport_.seconds() - begun_; }
    bool is_interrupted(double now) const override {
        return is_signalled() || ledger_.has_failed() || (now >= pause_at_ && has_advanced_);
    }
    bool awaits_round(double now) const override {
        return progress_.is_due(now) || now >= pause_at_ || is_interrupted(now);
    }
    void note_gvt(Time gvt, std::uint64_t committed_everywhere, std::size_t memory_bytes) override;

private:
    comm::Transport& transport_;
    const Ledger& ledger_;
    const Counters& counters_;
    Journal* journal_;
    Progress& progress_;
    const std::atomic<bool>* stop_signal_;
    Time end_;
    double begun_ = 0;
    double pause_at_ = Key::never().time;
    std::uint64_t committed_at_pause_ = 0;
    bool has_advanced_ = false;
};

}  // namespace lazywarp::detail
