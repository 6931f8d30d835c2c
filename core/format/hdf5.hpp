#pragma once

#include <hdf5.h>

#include <string>
#include <utility>

#include "core/format/table.hpp"

// A thin layer over HDF5's C interface: failures become exceptions, and identifiers close themselves.
namespace lazywarp::detail::hdf5 {

/// Throws an `Error` with HDF5's own reason.
[[noreturn]] void fail();

/// Passes on what an HDF5 function has returned, unless that is negative and so a failure.
template <class Code>
Code check(Code code) {
    if (code < 0) fail();
    return code;
}

/// Owns any kind of HDF5 identifier.
class Handle {
public:
    /// Throws if the call that gave `id` has failed.
    explicit Handle(hid_t id) : id_(check(id)) {}
    Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
    Handle& operator=(Handle&&) = delete;
    ~Handle() { release(); }

    operator hid_t() const { return id_; }

    /// Unlike the destructor, this reports a failure to write.
    void close();

private:
    /// Gives the identifier back to HDF5, and returns whether that has worked.
    bool release() noexcept;

    hid_t id_;
};

/// HDF5 1.10 crashes at exit when it tries again to close a file that it could not close before. This
/// replaces its handler by one that runs only if no such file is left. It must come before any use of HDF5.
void take_over_exit();

/// While it lives, HDF5 does not print its error stack.
class Silence {
public:
    Silence();
    Silence(const Silence&) = delete;
    Silence& operator=(const Silence&) = delete;
    ~Silence();

private:
    /// HDF5's printer and its argument, which the destructor puts back.
    H5E_auto2_t printer_ = nullptr;
    void* data_ = nullptr;
};

/// The properties with which traces are opened. They turn off HDF5's file locks, which NFS often lacks. None
/// is needed, as no trace is opened while it is being written.
Handle file_access();
/// The type of UTF-8 strings of variable length.
Handle text_type();
Handle type_of(ColumnType type);

/// The two dataspaces that HDF5 needs to read or write some consecutive rows of a dataset.
struct Slab {
    Slab(hid_t dataset, hsize_t first, hsize_t count);

    Handle in_file;
    Handle in_memory;
};

}  // namespace lazywarp::detail::hdf5
