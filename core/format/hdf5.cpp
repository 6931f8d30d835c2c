#include "core/format/hdf5.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <lazywarp/error.hpp>
#include <string_view>

namespace lazywarp::detail::hdf5 {
namespace {

/// Whether HDF5 is left with something that it could not close. This is global, because HDF5's own state is.
std::atomic<bool> has_failed_to_close = false;

/// The description of the innermost error on HDF5's stack, which is the cause of the others.
std::string innermost_error() {
    std::string reason = "HDF5 failed";
    const auto take_first = [](unsigned position, const H5E_error2_t* error, void* text) -> herr_t {
        if (position == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
        return 0;
    };
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, take_first, &reason);
    return reason;
}

}  // namespace

void take_over_exit() {
    if (H5dont_atexit() < 0) return;
    std::atexit([] {
        if (!has_failed_to_close) H5close();
    });
}

bool Handle::release() noexcept {
    if (id_ == H5I_INVALID_HID) return true;
    const bool is_closed = H5Idec_ref(id_) >= 0;
    id_ = H5I_INVALID_HID;
    if (!is_closed) has_failed_to_close = true;
    return is_closed;
}

void Handle::close() {
    const bool is_closed = release();
    if (!is_closed) fail();
}

void fail() {
    std::string reason = innermost_error();
    // A failed system call comes with lines of detail, of which only its own message helps.
    constexpr std::string_view label = "error message = '";
    if (const auto at = reason.find(label); at != std::string::npos) {
        reason.erase(0, at + label.size());
        reason.erase(std::min(reason.find('\''), reason.size()));
    }
    throw Error(reason);
}

Silence::Silence() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Silence::~Silence() { H5Eset_auto2(H5E_DEFAULT, printer_, data_); }

Handle file_access() {
    Handle access(H5Pcreate(H5P_FILE_ACCESS));
    // This function came with 1.10.7 and 1.12.1. Without it, HDF5_USE_FILE_LOCKING=FALSE does the same.
#if H5_VERSION_GE(1, 12, 1) || !H5_VERSION_GE(1, 12, 0)
    check(H5Pset_file_locking(access, /*use_file_locking=*/false, /*ignore_when_disabled=*/true));
#endif
    // From version 1.10 on, HDF5's format has checksums on its own structures.
    check(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
    return access;
}

Handle text_type() {
    Handle type(H5Tcopy(H5T_C_S1));
    check(H5Tset_size(type, H5T_VARIABLE));
    check(H5Tset_cset(type, H5T_CSET_UTF8));
    return type;
}

Handle type_of(ColumnType type) {
    switch (type) {
    case ColumnType::int64:
        return Handle(H5Tcopy(H5T_NATIVE_INT64));
    case ColumnType::float64:
        return Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
    case ColumnType::uint16:
        return Handle(H5Tcopy(H5T_NATIVE_UINT16));
    case ColumnType::uint32:
        return Handle(H5Tcopy(H5T_NATIVE_UINT32));
    case ColumnType::uint64:
        return Handle(H5Tcopy(H5T_NATIVE_UINT64));
    default:
        return text_type();
    }
}

Slab::Slab(hid_t dataset, hsize_t first, hsize_t count)
    : in_file(H5Dget_space(dataset)), in_memory(H5Screate_simple(1, &count, nullptr)) {
    check(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, &first, nullptr, &count, nullptr));
}

}  // namespace lazywarp::detail::hdf5
