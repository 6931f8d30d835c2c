#pragma once

#include <map>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Records on their way from any rank to any other, its own included. A rank has to do only with those
/// that it sends to or receives from.
class Parcels {
public:
    enum class Content : std::uint8_t { objects, events, shared };

    /// Where to append one record.
    Bytes& to(std::uint32_t rank, Content content) {
        const Address address{rank, content};
        if (last_ == nullptr || address != last_address_) last_ = &outgoing_[last_address_ = address];
        if (last_->empty() || last_->back().size() >= block_bytes) put(last_->emplace_back(), content);
        return last_->back();
    }

    /// Collective.
    void exchange(comm::Transport& transport);

    /// Calls `read` for each record of a kind that has arrived, and frees them.
    template <class Reader>
    void take(Content content, Reader read) {
        for (Bytes& block : arrived_) {
            ByteReader in(block);
            if (in.empty() || in.get<Content>() != content) continue;
            while (!in.empty()) read(in);
            block = {};
        }
    }

private:
    using Address = std::pair<std::uint32_t, Content>;
    static constexpr std::size_t block_bytes = 60'000;

    std::map<Address, std::vector<Bytes>> outgoing_;
    std::vector<Bytes>* last_ = nullptr;
    Address last_address_;
    std::vector<Bytes> arrived_;
};

}  // namespace lazywarp::detail
