#pragma once

#include <pthread.h>

#include <csignal>

namespace lazywarp::comm {

/// Blocks a signal in this thread for as long as it lives; one that comes meanwhile is delivered afterwards.
/// Threads that start meanwhile inherit the block, and so never take the signal.
class HeldSignal {
public:
    explicit HeldSignal(int number) {
        sigset_t held;
        sigemptyset(&held);
        sigaddset(&held, number);
        pthread_sigmask(SIG_BLOCK, &held, &earlier_mask_);
    }
    HeldSignal(const HeldSignal&) = delete;
    HeldSignal& operator=(const HeldSignal&) = delete;
    ~HeldSignal() { pthread_sigmask(SIG_SETMASK, &earlier_mask_, nullptr); }

private:
    sigset_t earlier_mask_{};
};

}  // namespace lazywarp::comm
