#include "core/cli/signals.hpp"

#include <fmt/format.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace lazywarp::detail {
namespace {

struct CrashSignal {
    int number;
    const char* cause;
};

constexpr std::array crashes{
    CrashSignal{SIGSEGV, "a bad address or a stack overflow"}, CrashSignal{SIGBUS, "a bus error"},
    CrashSignal{SIGFPE, "an arithmetic fault, such as an integer divided by 0"},
    CrashSignal{SIGILL, "an illegal instruction"}, CrashSignal{SIGABRT, "an abort, or a failed assertion"}};

struct SignalState {
    /// The thread that runs the model. Only it may look at what the model is doing.
    pthread_t main_thread{};
    /// The handlers that `explain_crashes` has replaced, in the order of `crashes`.
    std::array<struct sigaction, crashes.size()> earlier_actions{};

    // These are kept from the stop signal on.
    Whereabouts last_seen;
    /// For how long the model has been seen in the same call.
    int seconds_in_same_call = 0;
    /// For how long the run has failed to reach its finishing phase.
    int seconds_without_stopping = 0;
};
constinit SignalState signal_state;

/// A line for standard error that is made without allocating, as a signal handler must. Text that does not
/// fit is dropped.
class SignalSafeMessage {
public:
    template <class... Values>
    void add(fmt::format_string<Values...> format, Values&&... values) {
        const auto room = static_cast<std::size_t>(text_.end() - end_);
        end_ = fmt::format_to_n(end_, room, format, std::forward<Values>(values)...).out;
    }

    void add_whereabouts(const Whereabouts& where) {
        add("object {} ({})", where.object, kind_name(where.object_kind));
        if (where.activity != Whereabouts::Activity::event) {
            add(" in {}", where.activity == Whereabouts::Activity::start ? "start" : "finish");
            return;
        }
        const std::string& kind = kind_name(where.event.kind());
        if (where.event.is_process()) {
            add(" at time {} in process {} {}.{}", where.time, kind, where.process.origin,
                where.process.birth);
        } else {
            add(" at time {} on event {}", where.time, kind);
        }
    }

    void print() {
        if (const char* run = run_status().run) add(" (in the run with {})", run);
        add("\n");
        [[maybe_unused]] const auto written =
            write(STDERR_FILENO, text_.data(), static_cast<std::size_t>(end_ - text_.data()));
    }

private:
    static constexpr std::size_t capacity = 1024;

    std::array<char, capacity> text_{};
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

bool is_same_call(const Whereabouts& now, const Whereabouts& before) {
    return now.activity != Whereabouts::Activity::none && now.activity == before.activity &&
           now.object == before.object && now.event == before.event;
}

/// How many seconds a run is given to stop. It gets longer if ending it would lose a checkpoint or a trace.
int seconds_of_grace(RunStatus::Phase phase) {
    constexpr int with_work_to_save = 60;
    constexpr int with_nothing_to_save = 3;
    const bool could_save = run_status().has_work_to_save && phase != RunStatus::Phase::setting_up;
    return could_save ? with_work_to_save : with_nothing_to_save;
}

/// Runs once a second after a stop signal, and ends the process if the run is stuck.
void see_that_it_stops(int number) {
    // A simulated process that has made more requests than this without waiting is taken to be in an endless
    // loop, and is given only a second.
    constexpr std::uint64_t most_requests = 1'000'000;
    if (!is_main_thread()) {
        pthread_kill(signal_state.main_thread, number);
        return;
    }
    const Whereabouts where = look_at_model();
    if (is_same_call(where, signal_state.last_seen)) {
        ++signal_state.seconds_in_same_call;
    } else {
        signal_state.seconds_in_same_call = 0;
    }
    signal_state.last_seen = where;
    const RunStatus::Phase phase = run_status().phase;
    const bool is_finishing = phase == RunStatus::Phase::finishing;
    if (!is_finishing) ++signal_state.seconds_without_stopping;

    const int grace = seconds_of_grace(phase);
    const bool is_spinning = where.requests > most_requests;
    const bool is_stuck_in_model = signal_state.seconds_in_same_call >= (is_spinning ? 1 : grace);
    // This waits twice as long, so that a rank that is stuck in the model speaks first.
    const bool is_stuck_elsewhere = !is_finishing && signal_state.seconds_without_stopping > 2 * grace;
    if (!is_stuck_in_model && !is_stuck_elsewhere) {
        alarm(1);
        return;
    }

    SignalSafeMessage message;
    message.add("error: stopped by a signal, with nothing saved: ");
    if (is_stuck_in_model) {
        message.add_whereabouts(where);
        message.add(" does not return");
        if (is_spinning) message.add("; it has made {} requests without letting time pass", where.requests);
    } else if (phase == RunStatus::Phase::setting_up) {
        message.add("the run has not begun");
    } else {
        message.add("another rank does not stop");
    }
    message.print();
    _exit(1);
}

void on_stop_signal(int /*number*/) {
    const bool was_signalled = stop_signal().exchange(true);
    if (was_signalled) return;
    set_handler(SIGALRM, see_that_it_stops, SA_RESTART);
    alarm(1);
}

/// Says where the model has crashed. A crash outside the model's code gets no message.
void describe_crash(const char* cause) {
    if (!is_main_thread()) return;
    const Whereabouts where = look_at_model();
    if (where.activity == Whereabouts::Activity::none) return;
    SignalSafeMessage message;
    message.add("error: ");
    message.add_whereabouts(where);
    message.add(" crashed with {}. ", cause);
    if (run_status().speculates && where.activity == Whereabouts::Activity::event) {
        message.add(
            "The event was speculative, so its state may be one that a run on one rank never "
            "reaches; a handler can throw on such a state.");
    } else {
        message.add("This was not speculative.");
    }
    message.print();
}

// The earlier handler is put back first, so that it also gets a crash within this one.
void on_crash(int number) {
    for (std::size_t index = 0; index < crashes.size(); ++index) {
        if (crashes[index].number != number) continue;
        sigaction(number, &signal_state.earlier_actions[index], nullptr);
        describe_crash(crashes[index].cause);
    }
    raise(number);
}

}  // namespace

std::atomic<bool>& stop_signal() {
    static constinit std::atomic<bool> is_signalled = false;
    return is_signalled;
}

RunStatus& run_status() {
    static constinit RunStatus status;
    return status;
}

void catch_stop_signals() {
    signal_state.main_thread = pthread_self();
    for (const int number : {SIGUSR1, SIGTERM, SIGPIPE}) set_handler(number, on_stop_signal, SA_RESTART);
    set_handler(SIGINT, on_stop_signal, SA_RESTART | SA_RESETHAND);
    std::signal(SIGXFSZ, SIG_IGN);
}

void explain_crashes() {
    // After a stack overflow, a handler needs a stack of its own.
    constexpr std::size_t handler_stack_bytes = 65536;
    static std::array<char, handler_stack_bytes> room;
    stack_t stack{};
    const bool is_known = sigaltstack(nullptr, &stack) == 0;
    if (is_known && (stack.ss_flags & SS_DISABLE) != 0) {
        stack = {.ss_sp = room.data(), .ss_flags = 0, .ss_size = room.size()};
        sigaltstack(&stack, nullptr);
    }
    for (std::size_t index = 0; index < crashes.size(); ++index) {
        struct sigaction earlier {};
        set_handler(crashes[index].number, on_crash, SA_ONSTACK | SA_NODEFER, &earlier);
        // After a second call, `on_crash` must not become its own predecessor.
        if (earlier.sa_handler != on_crash) signal_state.earlier_actions[index] = earlier;
    }
}

}  // namespace lazywarp::detail
