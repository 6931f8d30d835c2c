#pragma once

#include <fmt/core.h>

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <ostream>
#include <string>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// What --log can show, in the order of `log_category_names`.
enum class LogCategory : std::uint8_t {
    /// The engine and the lookahead that were chosen, pauses, and checkpoints.
    run,
    /// Why a GVT round was started, and what it found.
    gvt,
    /// What the balancer measured, and why it moved objects or did not.
    balance,
    /// What keeps a rank from running further ahead.
    optimism,
    /// Each rollback, with its cause.
    rollback,
    /// What a rank does when it nears --memory.
    memory
};
inline constexpr std::size_t log_category_count = 6;
using LogCategories = std::bitset<log_category_count>;

std::vector<std::string> log_category_names();

/// One rank's account of why the engine did what it did. Unlike a model's output, a line is written at once,
/// and depends on timing.
class Log {
public:
    /// Shows nothing.
    Log() = default;
    Log(LogCategories shown, comm::Transport& transport, std::ostream& out);

    bool shows(LogCategory category) const { return shown_[static_cast<std::size_t>(category)]; }

    /// A copy that shows nothing on the other ranks, for what all ranks know alike.
    Log only_on_rank_0() const;

    /// Writes one line. Where its arguments are costly to work out, ask `shows` first.
    template <class... Arguments>
    void write(LogCategory category, fmt::format_string<Arguments...> format,
               Arguments&&... arguments) const {
        if (shows(category)) [[unlikely]]
            write_line(category, format, fmt::make_format_args(arguments...));
    }

private:
    void write_line(LogCategory category, fmt::string_view format, fmt::format_args arguments) const;

    LogCategories shown_;
    comm::Transport* transport_ = nullptr;
    std::ostream* out_ = nullptr;
    /// Each line gives its time in seconds since this reading of the transport's clock.
    double opened_at_ = 0;
};

}  // namespace lazywarp::detail
