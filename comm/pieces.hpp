#pragma once

#include <map>
#include <optional>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Part of a posted message. Both `HostRings` and `MpiChannel` carry only pieces of a bounded size, so the
/// MPI transport cuts a longer message up. Most messages are one piece.
struct Piece {
    /// The tag of every piece but the last, which has the message's own.
    static constexpr int more_to_come = tag_count;

    int source;
    int tag;
    ByteView bytes;
};

/// Puts messages together again. The pieces from each source must reach it in the order in which they left.
class PieceJoiner {
public:
    /// Returns the message if this is its last piece. Its bytes last until the next call at most.
    std::optional<Message> add(const Piece& piece) {
        if (piece.tag == Piece::more_to_come) {
            unfinished_[piece.source].append(piece.bytes);
            return std::nullopt;
        }
        Message message{piece.source, static_cast<Tag>(piece.tag), piece.bytes};
        auto earlier_pieces = unfinished_.extract(piece.source);
        if (earlier_pieces) {
            joined_ = std::move(earlier_pieces.mapped());
            joined_.append(piece.bytes);
            message.bytes = joined_;
        }
        return message;
    }

private:
    /// By source, the start of a message whose last piece has not come.
    std::map<int, Bytes> unfinished_;
    Bytes joined_;
};

}  // namespace lazywarp::comm
