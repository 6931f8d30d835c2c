#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Records on their way from any rank to any other, its own included, for a move or a resumed checkpoint.
/// They are appended, exchanged once, and then taken. A rank exchanges parcels only with the ranks that it
/// has records for or gets records from.
class Parcels {
public:
    enum class Content : std::uint8_t { objects, events, shared };

    /// Returns the parcel to which the caller is to append one record for that rank.
    Bytes& to(std::uint32_t rank, Content content) {
        const Address address{rank, content};
        if (last_parcels_ == nullptr || address != last_address_) {
            last_address_ = address;
            last_parcels_ = &outgoing_[address];
        }
        std::vector<Bytes>& parcels = *last_parcels_;
        if (parcels.empty() || parcels.back().size() >= full_parcel_bytes) {
            parcels.emplace_back();
            put(parcels.back(), content);
        }
        return parcels.back();
    }

    /// Collective: sends all parcels, and waits for those that are meant for this rank.
    void exchange(comm::Transport& transport);

    /// Calls `read(in)` for each record with this content that has arrived, and frees the parcels.
    template <class Reader>
    void take(Content content, Reader read) {
        for (Bytes& parcel : arrived_) {
            if (parcel.empty()) continue;
            ByteReader in(parcel);
            const auto its_content = in.get<Content>();
            if (its_content != content) continue;
            while (!in.empty()) read(in);
            parcel = {};
        }
    }

private:
    /// A rank, and what the parcels for it hold.
    using Address = std::pair<std::uint32_t, Content>;
    /// Larger parcels make fewer messages, but smaller ones can be freed sooner on both sides.
    static constexpr std::size_t full_parcel_bytes = 60'000;

    void send_all(comm::Transport& transport);
    bool receive_one(comm::Transport& transport);

    /// The first byte of each parcel gives its content.
    std::map<Address, std::vector<Bytes>> outgoing_;
    // Records mostly come in runs for one address, so the last look-up is kept.
    Address last_address_;
    std::vector<Bytes>* last_parcels_ = nullptr;
    std::vector<Bytes> arrived_;
};

}  // namespace lazywarp::detail
