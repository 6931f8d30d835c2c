#pragma once

#include <hdf5.h>

#include <string>
#include <utility>

#include "core/format/table.hpp"

namespace lazywarp::detail::hdf5 {

/// Throws an `Error` with HDF5's own reason.
[[noreturn]] void fail();

template <class Code>
Code check(Code code) {
    if (code < 0) fail();
    return code;
}

/// Owns any kind of HDF5 identifier.
class Handle {
public:
    explicit Handle(hid_t id) : id_(check(id)) {}
    Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
    Handle& operator=(Handle&&) = delete;
    ~Handle() { release(); }

    operator hid_t() const { return id_; }

    /// Unlike the destructor, reports a failure to write.
    void close();

private:
    void release() noexcept;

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
    H5E_auto2_t printer_ = nullptr;
    void* data_ = nullptr;
};

/// Access without file locks, which NFS often lacks. No file here is opened while it is being written.
Handle file_access();
/// Variable-length UTF-8.
Handle text_type();
Handle type_of(ColumnType type);

/// Some consecutive rows of a dataset.
struct Slab {
    Slab(hid_t dataset, hsize_t first, hsize_t count);

    Handle in_file;
    Handle in_memory;
};

}  // namespace lazywarp::detail::hdf5
