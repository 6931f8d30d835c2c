#include "core/cli/signals.hpp"

#include <csignal>
#include <initializer_list>

namespace lazywarp::detail {

std::atomic<bool>& stop_signal() {
    static constinit std::atomic<bool> is_signalled = false;
    return is_signalled;
}

void catch_stop_signals() {
    for (const int number : {SIGUSR1, SIGTERM, SIGINT}) {
        struct sigaction action {};
        action.sa_handler = [](int) { stop_signal() = true; };
        action.sa_flags = static_cast<int>(number == SIGINT ? SA_RESTART | SA_RESETHAND : SA_RESTART);
        sigaction(number, &action, nullptr);
    }
    std::signal(SIGXFSZ, SIG_IGN);
}

}  // namespace lazywarp::detail
