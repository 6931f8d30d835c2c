#pragma once

#include <mpi.h>

#include <cstddef>
#include <vector>

namespace lazywarp::comm {

/// Throws unless `code` is MPI_SUCCESS.
void check_mpi(int code);
/// Whether a non-blocking call has finished. If so, MPI frees the request and fills `status` in.
bool has_finished(MPI_Request& request, MPI_Status* status = MPI_STATUS_IGNORE);
std::size_t received_bytes(const MPI_Status& status);

/// Keeps MPI initialised while it lives, unless the program has initialised MPI itself.
class MpiSession {
public:
    MpiSession();
    MpiSession(const MpiSession&) = delete;
    MpiSession& operator=(const MpiSession&) = delete;
    ~MpiSession();

private:
    bool must_finalise_ = false;
};

/// Owns an MPI communicator, on which calls return their errors instead of aborting. Making one is
/// collective.
class Communicator {
public:
    static Communicator copy_of(MPI_Comm parent);
    /// The ranks of `parent` that share memory with this one.
    static Communicator host_of(const Communicator& parent);
    /// The ranks of `parent` that name the same part.
    static Communicator part_of(const Communicator& parent, int part);

    Communicator(const Communicator&) = delete;
    Communicator& operator=(const Communicator&) = delete;
    ~Communicator();

    MPI_Comm get() const { return handle_; }
    int rank() const { return rank_; }
    int size() const { return size_; }

    /// Collective: whether `condition` holds on every rank.
    bool all(bool condition) const;
    /// Collective: every rank's `value`.
    std::vector<int> gather(int value) const;

private:
    explicit Communicator(MPI_Comm handle);

    MPI_Comm handle_;
    int rank_ = 0;
    int size_ = 0;
};

}  // namespace lazywarp::comm
