#pragma once

#include <mpi.h>

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "comm/mpi_handles.hpp"
#include "comm/pieces.hpp"

namespace lazywarp::comm {

/// Carries pieces of messages by MPI's non-blocking calls, for the ranks that `HostRings` does not reach. One
/// receive for any source and tag takes them all, so the pieces of one sender arrive in order.
class MpiChannel {
public:
    /// A piece fits the standing receive, and stays under the size at which TCP makes a sender wait.
    static constexpr std::size_t most_piece_bytes = 60'000;

    /// Collective. The channel works on its own copy of `parent`.
    explicit MpiChannel(MPI_Comm parent);
    MpiChannel(const MpiChannel&) = delete;
    MpiChannel& operator=(const MpiChannel&) = delete;
    ~MpiChannel();

    /// Copies the bytes and starts to send them. It never waits.
    void post(int to, int tag, ByteView bytes);
    /// Returns a piece that has arrived. Its bytes last until the next call.
    std::optional<Piece> poll();

    /// Takes back the buffers of the oldest sends, as far as those have finished.
    void reap_sends();
    bool is_sending() const { return !sends_.empty(); }

private:
    struct Send {
        MPI_Request request;
        Bytes bytes;
    };

    Communicator communicator_;
    /// The sends under way, oldest first.
    std::deque<Send> sends_;
    std::vector<Bytes> spare_buffers_;
    MPI_Request receive_ = MPI_REQUEST_NULL;
    Bytes inbox_;
};

}  // namespace lazywarp::comm
