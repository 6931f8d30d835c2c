#pragma once

#include "core/format/hdf5.hpp"

// A file driver that makes an ordinary HDF5 file, but can leave the bytes of a chunk for another process to
// write. So ranks write one trace at once, compressed or not, with an HDF5 that knows nothing of MPI.
namespace lazywarp::detail::hdf5 {

Handle register_driver();

/// For a file that was made with that driver: enters a chunk that starts at `row`, of `size` bytes once its
/// filters are applied, and returns where in the file those belong.
std::uint64_t reserve_chunk(hid_t file, hid_t dataset, hsize_t row, std::size_t size);

}  // namespace lazywarp::detail::hdf5
