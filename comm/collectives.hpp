#pragma once

#include <functional>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// A rank's place in the tree, rooted at rank 0, along which all collective work flows.
struct Tree {
    static constexpr int fan_out = 8;

    explicit Tree(const Transport& transport);

    int parent;  // -1 at the root
    std::vector<int> children;
    int height = 0;
};

/// Folds the second argument into the first. It must not matter in which order ranks are folded.
using Combine = std::function<void(Bytes&, ByteView)>;

/// Collective: the fold of all ranks' bytes, valid on rank 0.
Bytes reduce(Transport& transport, Bytes bytes, const Combine& combine);
/// Collective: rank 0's bytes.
Bytes broadcast(Transport& transport, Bytes bytes);
/// Collective: all ranks' bytes end to end, valid on rank 0.
Bytes concatenate(Transport& transport, Bytes bytes);
/// Collective: `parcels` has one for each of the first so many ranks, as many on all ranks. Returns those for
/// this rank end to end, in any order.
Bytes exchange(Transport& transport, const std::vector<Bytes>& parcels);
void barrier(Transport& transport);

/// Collective: the fold of a plain value over all ranks, where `combine(T&, const T&)`.
template <class T, class CombineValues>
T all_reduce(Transport& transport, const T& value, CombineValues combine) {
    Bytes total = reduce(transport, Bytes(detail::bytes_of(value)), [&](Bytes& into, ByteView other) {
        auto sum = ByteReader(into).get<T>();
        combine(sum, ByteReader(other).get<T>());
        into = Bytes(detail::bytes_of(sum));
    });
    total = broadcast(transport, std::move(total));
    return ByteReader(total).get<T>();
}

/// Collective: whether `condition` holds on any rank.
inline bool any(Transport& transport, bool condition) {
    return all_reduce(transport, condition, [](bool& into, bool other) { into = into || other; });
}

}  // namespace lazywarp::comm
