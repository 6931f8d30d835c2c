#include "core/parallel_io/shared_file.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <optional>

#include "comm/collectives.hpp"
#include "core/format/file.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

std::uint64_t part_alignment(comm::Transport& transport, std::uint64_t own_page) {
    if (transport.is_one_host()) return 1;
    return comm::all_reduce(transport, own_page, [](std::uint64_t& largest, std::uint64_t page) {
        largest = std::max(largest, page);
    });
}

bool do_all_ranks_see(comm::Transport& transport, const std::filesystem::path& path, std::uint64_t offset) {
    if (transport.size() == 1) return true;
    // With the time and the process in it, no file of another run has the same mark.
    using Mark = std::array<std::int64_t, 2>;
    const Mark own{std::chrono::system_clock::now().time_since_epoch().count(), getpid()};
    // A failure to write or to read needs no report: the mark is then not found.
    if (transport.rank() == 0)
        attempt([&] { File(path, File::Mode::update).write_at(offset, bytes_of(own)); });
    const Bytes from_root = comm::broadcast(transport, Bytes(bytes_of(own)));
    const auto written = ByteReader(from_root).get<Mark>();

    std::optional<Mark> found;
    attempt([&] { found = File(path, File::Mode::update).value_at<Mark>(offset); });
    return !comm::any(transport, found != written);
}

}  // namespace lazywarp::detail
