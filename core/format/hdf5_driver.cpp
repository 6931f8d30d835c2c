#include "core/format/hdf5_driver.hpp"

#include <lazywarp/error.hpp>

#include "core/format/file.hpp"

#if __has_include(<H5FDdevelop.h>)
#include <H5FDdevelop.h>
#endif

namespace lazywarp::detail::hdf5 {
namespace {

struct OpenFile : H5FD_t {
    OpenFile(const char* name, bool is_new) : H5FD_t{}, file(made(name, is_new), File::Mode::update) {}
    static const char* made(const char* name, bool is_new) {
        if (is_new) const File empty(name, File::Mode::create);
        return name;
    }

    File file;
    haddr_t end = 0;
    /// A write of this buffer only leaves its address.
    std::vector<std::byte> blank;
    haddr_t reserved = HADDR_UNDEF;
    std::shared_ptr<WriteFault> fault = std::make_shared<WriteFault>();

    /// HDF5 is told of no failure, as it could then never close the file.
    template <class Work>
    herr_t change(Work work) {
        try {
            if (!*fault) work();
        } catch (const std::exception& error) {
            *fault = error.what();
        }
        return 0;
    }
};

OpenFile& own(const H5FD_t* file) { return *static_cast<OpenFile*>(const_cast<H5FD_t*>(file)); }

/// No exception may pass through HDF5.
template <class Work>
herr_t guarded(Work work) {
    try {
        work();
        return 0;
    } catch (const std::exception& error) {
        H5Epush2(H5E_DEFAULT, "", "", 0, H5E_ERR_CLS, H5E_IO, H5E_WRITEERROR, "%s", error.what());
        return -1;
    }
}

H5FD_class_t driver_class() {
    H5FD_class_t driver{};
#ifdef H5FD_CLASS_VERSION
    driver.version = H5FD_CLASS_VERSION;
    driver.value = 400;  // among those that are free for anyone
#endif
    driver.name = "lazywarp";
    driver.maxaddr = (haddr_t{1} << 62) - 1;
    driver.fc_degree = H5F_CLOSE_WEAK;
    driver.open = [](const char* name, unsigned flags, hid_t, haddr_t) {
        H5FD_t* file = nullptr;
        guarded([&] { file = new OpenFile(name, (flags & H5F_ACC_TRUNC) != 0); });
        return file;
    };
    // A network file system may tell of a full disk only now, and only to this descriptor.
    driver.close = [](H5FD_t* file) {
        const std::unique_ptr<OpenFile> closing(&own(file));
        return closing->change([&] { closing->file.sync(); });
    };
    driver.query = [](const H5FD_t*, unsigned long* flags) {
        return guarded([&] { *flags = H5FD_FEAT_AGGREGATE_METADATA | H5FD_FEAT_DEFAULT_VFD_COMPATIBLE; });
    };
    driver.get_eoa = [](const H5FD_t* file, H5FD_mem_t) { return own(file).end; };
    driver.set_eoa = [](H5FD_t* file, H5FD_mem_t, haddr_t end) {
        return guarded([&] { own(file).end = end; });
    };
    driver.get_eof = [](const H5FD_t* file, H5FD_mem_t) {
        haddr_t size = HADDR_UNDEF;
        guarded([&] { size = own(file).file.size(); });
        return size;
    };
    driver.get_handle = [](H5FD_t* file, hid_t, void** handle) {
        return guarded([&] { *handle = &own(file); });
    };
    driver.read = [](H5FD_t* file, H5FD_mem_t, hid_t, haddr_t at, std::size_t size, void* to) {
        std::memset(to, 0, size);
        return guarded([&] { own(file).file.read_at(at, {static_cast<std::byte*>(to), size}); });
    };
    driver.write = [](H5FD_t* file, H5FD_mem_t, hid_t, haddr_t at, std::size_t size, const void* from) {
        if (from == own(file).blank.data()) {
            own(file).reserved = at;
            return 0;
        }
        return own(file).change([&] {
            own(file).file.write_at(at, {static_cast<const std::byte*>(from), size});
        });
    };
    driver.truncate = [](H5FD_t* file, hid_t, hbool_t) {
        return own(file).change([&] { std::filesystem::resize_file(own(file).file.path(), own(file).end); });
    };
    const std::array<H5FD_mem_t, H5FD_MEM_NTYPES> free_lists = H5FD_FLMAP_DICHOTOMY;
    std::copy(free_lists.begin(), free_lists.end(), driver.fl_map);
    return driver;
}

OpenFile& open_file_of(hid_t file) {
    void* handle = nullptr;
    check(H5Fget_vfd_handle(file, H5P_DEFAULT, &handle));
    return *static_cast<OpenFile*>(handle);
}

}  // namespace

std::shared_ptr<const WriteFault> write_fault_of(hid_t file) { return open_file_of(file).fault; }

Handle register_driver() {
    const H5FD_class_t driver = driver_class();
    return Handle(H5FDregister(&driver));
}

std::uint64_t reserve_chunk(hid_t file, hid_t dataset, hsize_t row, std::size_t size) {
    OpenFile& open = open_file_of(file);
    open.blank.resize(std::max(open.blank.size(), size));
    open.reserved = HADDR_UNDEF;
    check(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, &row, size, open.blank.data()));
    if (open.reserved == HADDR_UNDEF) throw Error("this HDF5 does not write a chunk at once");
    return open.reserved;
}

}  // namespace lazywarp::detail::hdf5
