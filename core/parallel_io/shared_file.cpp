#include "core/parallel_io/shared_file.hpp"

#include <unistd.h>

#include <chrono>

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

bool is_shared(comm::Transport& transport, const std::filesystem::path& path, std::uint64_t offset) {
    if (transport.size() == 1) return true;
    using Token = std::array<std::int64_t, 2>;
    const Token own{std::chrono::system_clock::now().time_since_epoch().count(), getpid()};
    if (transport.rank() == 0)
        attempt([&] { File(path, File::Mode::update).write_at(offset, bytes_of(own)); });
    const Bytes token = comm::broadcast(transport, Bytes(bytes_of(own)));
    Token found{};
    attempt([&] { File(path, File::Mode::update).read_value(offset, found); });
    return !comm::any(transport, found != ByteReader(token).get<Token>());
}

}  // namespace lazywarp::detail
