#include "core/log/log.hpp"

#include <fmt/format.h>

namespace lazywarp::detail {

std::vector<std::string> log_category_names() {
    return {"run", "gvt", "balance", "optimism", "rollback", "memory"};
}

Log::Log(LogCategories shown, comm::Transport& transport, std::ostream& out)
    : shown_(shown), transport_(&transport), out_(&out) {
    if (shown.any()) opened_at_ = transport.seconds();
}

Log Log::only_on_rank_0() const {
    if (transport_ == nullptr || transport_->rank() != 0) return {};
    return *this;
}

// The line goes out in one piece, so that mpirun does not mix it with another rank's.
void Log::write_line(LogCategory category, fmt::string_view format, fmt::format_args arguments) const {
    const std::string name = log_category_names()[static_cast<std::size_t>(category)];
    *out_ << fmt::format("[{:.6f} s, rank {}] {}: {}\n", transport_->seconds() - opened_at_,
                         transport_->rank(), name, fmt::vformat(format, arguments))
          << std::flush;
}

}  // namespace lazywarp::detail
