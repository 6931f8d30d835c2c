#pragma once

#include <pthread.h>

#include <csignal>

namespace lazywarp::comm {

/// While it lives, a signal waits for this thread. Threads that start meanwhile never take it.
class HeldSignal {
public:
    explicit HeldSignal(int number) {
        sigset_t held;
        sigemptyset(&held);
        sigaddset(&held, number);
        pthread_sigmask(SIG_BLOCK, &held, &earlier_);
    }
    HeldSignal(const HeldSignal&) = delete;
    HeldSignal& operator=(const HeldSignal&) = delete;
    ~HeldSignal() { pthread_sigmask(SIG_SETMASK, &earlier_, nullptr); }

private:
    sigset_t earlier_{};
};

}  // namespace lazywarp::comm
