#include "comm/collectives.hpp"

#include <bit>

namespace lazywarp::comm {

Tree::Tree(const Transport& transport)
    : parent(transport.rank() == 0 ? -1 : (transport.rank() - 1) / fan_out) {
    const int first = transport.rank() * fan_out + 1;
    for (int child = first; child < std::min(first + fan_out, transport.size()); ++child)
        children.push_back(child);
    for (int last = transport.size() - 1; last > 0; last = (last - 1) / fan_out) ++height;
}

Bytes reduce(Transport& transport, Bytes bytes, const Combine& combine) {
    const Tree tree(transport);
    for (const int child : tree.children) {
        const Bytes other = transport.receive(child);
        combine(bytes, other);
    }
    if (tree.parent >= 0) transport.send(tree.parent, bytes);
    return bytes;
}

Bytes broadcast(Transport& transport, Bytes bytes) {
    const Tree tree(transport);
    if (tree.parent >= 0) bytes = transport.receive(tree.parent);
    for (const int child : tree.children) transport.send(child, bytes);
    return bytes;
}

Bytes concatenate(Transport& transport, Bytes bytes) {
    return reduce(transport, std::move(bytes), [](Bytes& into, ByteView other) { into.append(other); });
}

// In each step the ranks pair off, and the lower of a pair sends first. So no circle of ranks waits.
Bytes exchange(Transport& transport, const std::vector<Bytes>& parcels) {
    const auto self = static_cast<std::size_t>(transport.rank());
    const auto ranks = static_cast<std::size_t>(transport.size());
    const bool receives = self < parcels.size();
    Bytes received = receives ? parcels[self] : Bytes();
    for (std::size_t step = 1; step < std::bit_ceil(ranks); ++step) {
        const std::size_t partner = self ^ step;
        if (partner >= ranks) continue;
        const auto send = [&] {
            if (partner < parcels.size()) transport.send(static_cast<int>(partner), parcels[partner]);
        };
        if (self < partner) send();
        if (receives) received.append(transport.receive(static_cast<int>(partner)));
        if (self > partner) send();
    }
    return received;
}

void barrier(Transport& transport) { broadcast(transport, concatenate(transport, {})); }

}  // namespace lazywarp::comm
