#include "core/cli/signals.hpp"

#include <fmt/format.h>
#include <pthread.h>
#include <unistd.h>

#include <csignal>

namespace lazywarp::detail {
namespace {

constexpr std::array<std::pair<int, const char*>, 5> crashes{
    {{SIGSEGV, "a bad address or a stack overflow"},
     {SIGBUS, "a bus error"},
     {SIGFPE, "an arithmetic fault, such as an integer divided by 0"},
     {SIGILL, "an illegal instruction"},
     {SIGABRT, "an abort, or a failed assertion"}}};

struct SignalState {
    pthread_t main_thread{};
    std::array<struct sigaction, crashes.size()> earlier_actions{};

    // Since the stop signal.
    Whereabouts last_seen;
    int seconds_there = 0;
    int seconds_elsewhere = 0;
};
constinit SignalState signal_state;

/// A line for standard error that is made without allocating, as a signal handler must.
class LastWords {
public:
    template <class... Values>
    LastWords& add(fmt::format_string<Values...> format, Values&&... values) {
        const auto room = static_cast<std::size_t>(text_.end() - end_);
        end_ = fmt::format_to_n(end_, room, format, std::forward<Values>(values)...).out;
        return *this;
    }

    LastWords& add(const Whereabouts& where) {
        add("object {} ({})", where.object, kind_name(where.object_kind));
        if (where.activity != Whereabouts::Activity::event)
            return add(" in {}", where.activity == Whereabouts::Activity::start ? "start" : "finish");
        const std::string& kind = kind_name(where.event.kind());
        return where.event.is_process() ? add(" at time {} in process {} {}.{}", where.time, kind,
                                              where.process.origin, where.process.birth)
                                        : add(" at time {} on event {}", where.time, kind);
    }

    void say() {
        if (const char* run = run_status().run) add(" (in the run with {})", run);
        add("\n");
        [[maybe_unused]] const auto written =
            write(STDERR_FILENO, text_.data(), static_cast<std::size_t>(end_ - text_.data()));
    }

private:
    std::array<char, 1024> text_{};
    char* end_ = text_.data();
};

bool is_main_thread() { return pthread_equal(pthread_self(), signal_state.main_thread) != 0; }

Whereabouts look_at_model() {
    const Executor* executor = run_status().executor;
    return executor != nullptr ? executor->whereabouts() : Whereabouts{};
}

void set_handler(int number, void (*handler)(int), unsigned flags, struct sigaction* earlier = nullptr) {
    struct sigaction action {};
    action.sa_handler = handler;
    action.sa_flags = static_cast<int>(flags);
    sigaction(number, &action, earlier);
}

/// Once a second after a stop signal.
void see_that_it_stops(int number) {
    constexpr std::uint64_t spinning = 1'000'000;
    if (!is_main_thread()) return void(pthread_kill(signal_state.main_thread, number));
    const Whereabouts where = look_at_model();
    const Whereabouts before = std::exchange(signal_state.last_seen, where);
    const bool stays = where.activity != Whereabouts::Activity::none && where.activity == before.activity &&
                       where.object == before.object && where.event == before.event;
    signal_state.seconds_there = stays ? signal_state.seconds_there + 1 : 0;
    const RunStatus::Phase phase = run_status().phase;
    const int patience = run_status().has_work_to_save && phase != RunStatus::Phase::setting_up ? 60 : 3;
    LastWords words;
    words.add("error: stopped by a signal, with nothing saved: ");
    if (signal_state.seconds_there >= (where.requests > spinning ? 1 : patience)) {
        words.add(where).add(" does not return");
        if (where.requests > spinning)
            words.add("; it has made {} requests without letting time pass", where.requests);
    } else if (phase != RunStatus::Phase::finishing && ++signal_state.seconds_elsewhere > 2 * patience) {
        words.add("{}", phase == RunStatus::Phase::setting_up ? "the run has not begun"
                                                              : "another rank does not stop");
    } else {
        return void(alarm(1));
    }
    words.say();
    _exit(1);
}

void on_stop_signal(int /*number*/) {
    if (stop_signal().exchange(true)) return;
    set_handler(SIGALRM, see_that_it_stops, SA_RESTART);
    alarm(1);
}

void on_crash(int number) {
    for (std::size_t index = 0; index < crashes.size(); ++index) {
        if (crashes[index].first != number) continue;
        sigaction(number, &signal_state.earlier_actions[index], nullptr);
        const Whereabouts where = is_main_thread() ? look_at_model() : Whereabouts{};
        if (where.activity == Whereabouts::Activity::none) continue;
        const bool speculates = run_status().speculates && where.activity == Whereabouts::Activity::event;
        LastWords()
            .add("error: ")
            .add(where)
            .add(" crashed with {}. ", crashes[index].second)
            .add("{}",
                 speculates
                     ? "The event was speculative, so its state may be one that a run on one rank never "
                       "reaches; a handler can throw on such a state."
                     : "This was not speculative.")
            .say();
    }
    raise(number);
}

}  // namespace

std::atomic<bool>& stop_signal() {
    static constinit std::atomic<bool> is_signalled = false;
    return is_signalled;
}

RunStatus& run_status() {
    static constinit RunStatus seen;
    return seen;
}

void catch_stop_signals() {
    signal_state.main_thread = pthread_self();
    for (const int number : {SIGUSR1, SIGTERM, SIGPIPE}) set_handler(number, on_stop_signal, SA_RESTART);
    set_handler(SIGINT, on_stop_signal, SA_RESTART | SA_RESETHAND);
    std::signal(SIGXFSZ, SIG_IGN);
}

void explain_crashes() {
    // After a stack overflow, a handler needs a stack of its own.
    static std::array<char, 65536> room;
    stack_t stack{};
    if (sigaltstack(nullptr, &stack) == 0 && (stack.ss_flags & SS_DISABLE) != 0) {
        stack = {.ss_sp = room.data(), .ss_flags = 0, .ss_size = room.size()};
        sigaltstack(&stack, nullptr);
    }
    for (std::size_t index = 0; index < crashes.size(); ++index) {
        struct sigaction earlier {};
        set_handler(crashes[index].first, on_crash, SA_ONSTACK | SA_NODEFER, &earlier);
        if (earlier.sa_handler != on_crash) signal_state.earlier_actions[index] = earlier;
    }
}

}  // namespace lazywarp::detail
