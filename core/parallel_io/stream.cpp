#include "core/parallel_io/stream.hpp"

namespace lazywarp::detail {

std::optional<Fault> stream_to_root(comm::Transport& transport,
                                    const std::function<void(const BlockSink&)>& produce,
                                    const BlockSink& consume) {
    if (transport.rank() != 0) {
        const auto send_to_root = [&](ByteView block) { transport.send(0, block); };
        auto fault = attempt([&] { produce(send_to_root); });
        transport.send(0, {});
        return fault;
    }
    auto fault = attempt([&] { produce(consume); });
    for (int rank = 1; rank < transport.size(); ++rank) {
        for (Bytes block = transport.receive(rank); !block.empty(); block = transport.receive(rank)) {
            if (!fault) fault = attempt([&] { consume(block); });
        }
    }
    return fault;
}

}  // namespace lazywarp::detail
