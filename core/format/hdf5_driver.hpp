#pragma once

#include <memory>
#include <optional>

#include "core/format/hdf5.hpp"

// A file driver that makes an ordinary HDF5 file, but can leave the bytes of a chunk for another process to
// write. So ranks write one trace at once, compressed or not, with an HDF5 that knows nothing of MPI.
namespace lazywarp::detail::hdf5 {

Handle register_driver();

/// Why a file that was made with that driver could not be written, if so. HDF5 itself reports no such
/// failure.
using WriteFault = std::optional<std::string>;
std::shared_ptr<const WriteFault> write_fault_of(hid_t file);

/// For a file that was made with that driver: enters a chunk that starts at `row`, of `size` bytes once its
/// filters are applied, and returns where in the file those belong.
std::uint64_t reserve_chunk(hid_t file, hid_t dataset, hsize_t row, std::size_t size);

}  // namespace lazywarp::detail::hdf5
