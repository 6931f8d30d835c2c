#include "comm/collectives.hpp"

#include <algorithm>
#include <bit>

namespace lazywarp::comm {
namespace {

int parent_in_tree(int rank) { return rank == 0 ? -1 : (rank - 1) / Tree::fan_out; }

}  // namespace

Tree::Tree(const Transport& transport) : parent(parent_in_tree(transport.rank())) {
    const int first_child = transport.rank() * fan_out + 1;
    const int end_of_children = std::min(first_child + fan_out, transport.size());
    for (int child = first_child; child < end_of_children; ++child) children.push_back(child);
    for (int rank = transport.size() - 1; rank > 0; rank = parent_in_tree(rank)) ++height;
}

Bytes reduce(Transport& transport, Bytes bytes, const Combine& combine) {
    const Tree tree(transport);
    for (const int child : tree.children) {
        const Bytes other = transport.receive(child);
        combine(bytes, other);
    }
    if (!tree.is_root()) transport.send(tree.parent, bytes);
    return bytes;
}

Bytes broadcast(Transport& transport, Bytes bytes) {
    const Tree tree(transport);
    if (!tree.is_root()) bytes = transport.receive(tree.parent);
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

void barrier(Transport& transport) {
    // Rank 0 hears from all ranks before any hears from it.
    concatenate(transport, {});
    broadcast(transport, {});
}

}  // namespace lazywarp::comm
