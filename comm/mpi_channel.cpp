#include "comm/mpi_channel.hpp"

#include <utility>

namespace lazywarp::comm {
namespace {

/// Spare buffers save an allocation for each send. The bound keeps a burst from pinning its memory.
constexpr std::size_t most_spare_buffers = 32;

}  // namespace

MpiChannel::MpiChannel(MPI_Comm parent) : communicator_(Communicator::copy_of(parent)) {
    inbox_.extend(most_piece_bytes);
}

MpiChannel::~MpiChannel() {
    if (receive_ == MPI_REQUEST_NULL) return;
    MPI_Cancel(&receive_);
    MPI_Wait(&receive_, MPI_STATUS_IGNORE);
}

void MpiChannel::post(int to, int tag, ByteView bytes) {
    Send& send = sends_.emplace_back(Send{MPI_REQUEST_NULL, {}});
    if (!spare_buffers_.empty()) {
        send.bytes.swap(spare_buffers_.back());
        spare_buffers_.pop_back();
    }
    send.bytes.clear();
    send.bytes.append(bytes);
    check_mpi(MPI_Isend(send.bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, to, tag,
                        communicator_.get(), &send.request));
}

// The receive starts again only here, because the inbox holds the last piece until this call.
std::optional<Piece> MpiChannel::poll() {
    if (receive_ == MPI_REQUEST_NULL) {
        check_mpi(MPI_Irecv(inbox_.data(), most_piece_bytes, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG,
                            communicator_.get(), &receive_));
    }
    MPI_Status status;
    if (!has_finished(receive_, &status)) return std::nullopt;
    return Piece{status.MPI_SOURCE, status.MPI_TAG, {inbox_.data(), received_bytes(status)}};
}

void MpiChannel::reap_sends() {
    while (!sends_.empty() && has_finished(sends_.front().request)) {
        if (spare_buffers_.size() < most_spare_buffers) {
            spare_buffers_.push_back(std::move(sends_.front().bytes));
        }
        sends_.pop_front();
    }
}

}  // namespace lazywarp::comm
