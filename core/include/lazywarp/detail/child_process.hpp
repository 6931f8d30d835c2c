#pragma once

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <vector>

// Runs another program, such as Python for a report or Yosys for a netlist. It lies among the public headers
// only because a bundled model needs it too.
namespace lazywarp::detail {

/// Connects one of a child's standard streams to an open file of the parent.
struct Redirection {
    /// In place of a descriptor, this throws the stream's output away.
    static constexpr int discard = -1;

    int stream;
    int descriptor;
};

struct ChildOutcome {
    /// The `errno` for which the program could not be started, or 0 if it was.
    int start_error = 0;
    /// The status from `waitpid`. It is 0 only if the program has run and succeeded.
    int wait_status = 1;
};

/// Runs a program and waits for it. The first word names it, and is looked for on the PATH unless it has a
/// slash. No shell is involved, so no word needs quoting.
inline ChildOutcome run_child(std::vector<std::string> words,
                              const std::vector<Redirection>& redirections = {}) {
    std::vector<char*> arguments;
    arguments.reserve(words.size() + 1);
    for (std::string& word : words) arguments.push_back(word.data());
    arguments.push_back(nullptr);

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    for (const auto& [stream, descriptor] : redirections) {
        if (descriptor == Redirection::discard) {
            posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_WRONLY, 0);
        } else {
            posix_spawn_file_actions_adddup2(&actions, descriptor, stream);
        }
    }
    ChildOutcome outcome;
    pid_t child = 0;
    outcome.start_error =
        posix_spawnp(&child, arguments.front(), &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (outcome.start_error != 0) return outcome;

    while (true) {
        const pid_t ended = waitpid(child, &outcome.wait_status, 0);
        const bool is_interrupted = ended < 0 && errno == EINTR;
        if (!is_interrupted) return outcome;
    }
}

}  // namespace lazywarp::detail
