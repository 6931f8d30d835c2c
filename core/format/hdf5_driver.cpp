#include "core/format/hdf5_driver.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <lazywarp/error.hpp>
#include <vector>

#include "core/format/file.hpp"

#if __has_include(<H5FDdevelop.h>)
#include <H5FDdevelop.h>
#endif

namespace lazywarp::detail::hdf5 {
namespace {

/// What the driver keeps for a file. HDF5 knows it by a pointer to the base.
struct DriverFile : H5FD_t {
    explicit DriverFile(const char* name) : H5FD_t{}, file(name, File::Mode::update) {}

    /// Runs `work`, which writes to the file, unless a write has failed before. A failure goes to `fault`.
    template <class Work>
    void write_unless_failed(Work work) {
        if (fault->has_value()) return;
        try {
            work();
        } catch (const std::exception& error) {
            *fault = error.what();
        }
    }

    File file;
    /// The end of the space that HDF5 has allocated. The file itself may still be shorter.
    haddr_t allocated_end = 0;
    /// `reserve_chunk` gives HDF5 this buffer in place of a chunk. The driver knows it by its pointer, writes
    /// nothing, and notes in `reserved_offset` where HDF5 wanted it.
    std::vector<std::byte> placeholder;
    haddr_t reserved_offset = HADDR_UNDEF;
    std::shared_ptr<WriteFault> fault = std::make_shared<WriteFault>();
};

/// The functions that HDF5 calls. No exception may leave them, since HDF5 is written in C.
namespace callbacks {

constexpr herr_t success = 0;
constexpr herr_t failure = -1;

DriverFile& state_of(H5FD_t* file) { return *static_cast<DriverFile*>(file); }
const DriverFile& state_of(const H5FD_t* file) { return *static_cast<const DriverFile*>(file); }

/// Runs `work`, and turns an exception into an error on HDF5's stack.
template <class Work>
herr_t report_failure_of(Work work) {
    try {
        work();
        return success;
    } catch (const std::exception& error) {
        H5Epush2(H5E_DEFAULT, "", "", 0, H5E_ERR_CLS, H5E_IO, H5E_WRITEERROR, "%s", error.what());
        return failure;
    }
}

H5FD_t* open(const char* name, unsigned flags, hid_t /*access*/, haddr_t /*most_bytes*/) {
    H5FD_t* file = nullptr;
    report_failure_of([&] {
        // HDF5 reads what it has written, so a new file is made first and then opened for update.
        if ((flags & H5F_ACC_TRUNC) != 0) const File created(name, File::Mode::create);
        file = new DriverFile(name);
    });
    return file;
}

herr_t close(H5FD_t* file) {
    const std::unique_ptr<DriverFile> state(&state_of(file));
    // A network file system may tell of a full disk only on a sync, and only to this descriptor.
    state->write_unless_failed([&] { state->file.sync(); });
    return success;
}

herr_t query_features(const H5FD_t* /*file*/, unsigned long* flags) {
    *flags = H5FD_FEAT_AGGREGATE_METADATA | H5FD_FEAT_DEFAULT_VFD_COMPATIBLE;
    return success;
}

haddr_t get_allocated_end(const H5FD_t* file, H5FD_mem_t /*type*/) { return state_of(file).allocated_end; }

herr_t set_allocated_end(H5FD_t* file, H5FD_mem_t /*type*/, haddr_t end) {
    state_of(file).allocated_end = end;
    return success;
}

haddr_t get_file_size(const H5FD_t* file, H5FD_mem_t /*type*/) {
    haddr_t size = HADDR_UNDEF;
    report_failure_of([&] { size = state_of(file).file.size(); });
    return size;
}

herr_t get_handle(H5FD_t* file, hid_t /*access*/, void** handle) {
    *handle = &state_of(file);
    return success;
}

herr_t read(H5FD_t* file, H5FD_mem_t /*type*/, hid_t /*transfer*/, haddr_t offset, std::size_t size,
            void* to) {
    // What lies beyond the end of the file reads as zeros.
    std::memset(to, 0, size);
    return report_failure_of([&] {
        state_of(file).file.read_at(offset, {static_cast<std::byte*>(to), size});
    });
}

herr_t write(H5FD_t* file, H5FD_mem_t /*type*/, hid_t /*transfer*/, haddr_t offset, std::size_t size,
             const void* from) {
    DriverFile& state = state_of(file);
    if (from == state.placeholder.data()) {
        state.reserved_offset = offset;
    } else {
        const ByteView bytes(static_cast<const std::byte*>(from), size);
        state.write_unless_failed([&] { state.file.write_at(offset, bytes); });
    }
    return success;
}

herr_t truncate(H5FD_t* file, hid_t /*transfer*/, hbool_t /*is_closing*/) {
    DriverFile& state = state_of(file);
    state.write_unless_failed([&] { std::filesystem::resize_file(state.file.path(), state.allocated_end); });
    return success;
}

}  // namespace callbacks

H5FD_class_t driver_class() {
    H5FD_class_t driver{};
#ifdef H5FD_CLASS_VERSION
    // Later versions of HDF5 want a number for each driver. This is among those that are free for anyone.
    constexpr int driver_number = 400;
    driver.version = H5FD_CLASS_VERSION;
    driver.value = driver_number;
#endif
    // The sum of an offset and a size up to this still fits an off_t.
    constexpr haddr_t largest_offset = (haddr_t{1} << 62) - 1;
    driver.name = "lazywarp";
    driver.maxaddr = largest_offset;
    driver.fc_degree = H5F_CLOSE_WEAK;
    driver.open = &callbacks::open;
    driver.close = &callbacks::close;
    driver.query = &callbacks::query_features;
    driver.get_eoa = &callbacks::get_allocated_end;
    driver.set_eoa = &callbacks::set_allocated_end;
    driver.get_eof = &callbacks::get_file_size;
    driver.get_handle = &callbacks::get_handle;
    driver.read = &callbacks::read;
    driver.write = &callbacks::write;
    driver.truncate = &callbacks::truncate;
    // HDF5 is to keep one list of free space for raw data, and one for its own structures.
    const std::array<H5FD_mem_t, H5FD_MEM_NTYPES> free_lists = H5FD_FLMAP_DICHOTOMY;
    std::copy(free_lists.begin(), free_lists.end(), driver.fl_map);
    return driver;
}

DriverFile& driver_file_of(hid_t file) {
    void* handle = nullptr;
    check(H5Fget_vfd_handle(file, H5P_DEFAULT, &handle));
    return *static_cast<DriverFile*>(handle);
}

}  // namespace

std::shared_ptr<const WriteFault> write_fault_of(hid_t file) { return driver_file_of(file).fault; }

Handle register_driver() {
    const H5FD_class_t driver = driver_class();
    return Handle(H5FDregister(&driver));
}

std::uint64_t reserve_chunk(hid_t file, hid_t dataset, hsize_t row, std::size_t size) {
    DriverFile& state = driver_file_of(file);
    state.placeholder.resize(std::max(state.placeholder.size(), size));
    state.reserved_offset = HADDR_UNDEF;
    constexpr std::uint32_t no_filter_skipped = 0;
    check(H5Dwrite_chunk(dataset, H5P_DEFAULT, no_filter_skipped, &row, size, state.placeholder.data()));
    if (state.reserved_offset == HADDR_UNDEF) throw Error("this HDF5 does not write a chunk at once");
    return state.reserved_offset;
}

}  // namespace lazywarp::detail::hdf5
