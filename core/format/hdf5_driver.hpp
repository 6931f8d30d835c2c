#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "core/format/hdf5.hpp"

// A file driver that makes an ordinary HDF5 file, but can leave the bytes of a chunk for another process to
// write. So ranks write one trace at once, compressed or not, with an HDF5 that knows nothing of MPI.
namespace lazywarp::detail::hdf5 {

/// Makes the driver known to HDF5. The handle is for `H5Pset_driver`.
Handle register_driver();

/// Holds the reason once a write has failed. The driver keeps such failures from HDF5, which could otherwise
/// never close the file.
using WriteFault = std::optional<std::string>;
/// For a file that was made with the driver. The fault can still be read after the file is closed.
std::shared_ptr<const WriteFault> write_fault_of(hid_t file);

/// For a file that was made with the driver: enters a chunk into HDF5's index without writing its bytes, and
/// returns the offset at which those belong. The chunk starts at `row`, and has `size` bytes after its
/// filters.
std::uint64_t reserve_chunk(hid_t file, hid_t dataset, hsize_t row, std::size_t size);

}  // namespace lazywarp::detail::hdf5
