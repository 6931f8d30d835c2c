// PHOLD under mpirun, with each posted message held back on arrival for LAZYWARP_DELAY_US microseconds. It
// stands for a longer link, which a machine of two cores could not emulate in its network without slowing the
// ranks.
#include <deque>
#include <iostream>

#include "comm/host.hpp"
#include "comm/mpi_handles.hpp"
#include "comm/mpi_transport.hpp"
#include "core/cli/launch.hpp"
#include "models/models.hpp"
#include "tests/support/network_part.hpp"

int main(int argc, char** argv) {
    using namespace lazywarp;
    struct Held {
        double until;
        comm::Message message;
        comm::Bytes bytes;
    };
    const char* microseconds = std::getenv("LAZYWARP_DELAY_US");
    const double delay = microseconds != nullptr ? 1e-6 * std::stod(microseconds) : 0;
    comm::prefer_huge_pages();
    const comm::MpiSession session;
    const auto mpi = comm::open_mpi_transport(MPI_COMM_WORLD);
    std::deque<Held> held;
    Held current{};
    const auto poll = [&]() -> std::optional<comm::Message> {
        if (const auto message = mpi->poll())
            held.push_back({mpi->seconds() + delay, *message, comm::Bytes(message->bytes)});
        if (held.empty() || held.front().until > mpi->seconds()) return std::nullopt;
        current = std::move(held.front());
        held.pop_front();
        return comm::Message{current.message.source, current.message.tag, current.bytes};
    };
    test::NetworkPart delayed(*mpi, 0, mpi->size(), poll, [&] {
        mpi->drain();
        held.clear();
    });
    const std::string name = argc > 1 ? argv[1] : "";
    const std::vector<std::string> words(argv + std::min(argc, 2), argv + argc);
    detail::launch(delayed, {{name, "", name == "fabric" ? models::fabric : models::phold}, words},
                   {std::cout, std::cerr});
    return 0;
}
