#include "core/checkpoint/describe_program.hpp"

#include <link.h>

#include <algorithm>
#include <span>
#include <string_view>

#include "core/numbers/mix.hpp"

namespace lazywarp::detail {
namespace {

using ElfSegment = ElfW(Phdr);

/// An executable or a shared library, as it lies in memory.
class LoadedModule {
public:
    explicit LoadedModule(const dl_phdr_info& info)
        : base_(info.dlpi_addr), segments_(info.dlpi_phdr, info.dlpi_phnum) {}

    bool contains(std::uintptr_t address) const {
        return std::ranges::any_of(segments_, [&](const ElfSegment& segment) {
            const std::uintptr_t start = base_ + segment.p_vaddr;
            return segment.p_type == PT_LOAD && address >= start && address - start < segment.p_memsz;
        });
    }

    /// The linker's own hash of the module, its build id, is quick to read. Without one, the code itself must
    /// do.
    std::uint64_t checksum() const {
        const std::uint64_t of_build_id =
            checksum_of([&](const ElfSegment& segment) { return has_build_id(segment); });
        if (of_build_id != 0) return of_build_id;
        return checksum_of(is_code);
    }

private:
    static bool is_code(const ElfSegment& segment) {
        return segment.p_type == PT_LOAD && segment.p_flags == (PF_R | PF_X);
    }

    bool has_build_id(const ElfSegment& segment) const {
        using namespace std::string_view_literals;
        // The note's type, NT_GNU_BUILD_ID, and then the name of its owner.
        constexpr std::string_view build_id_mark = "\3\0\0\0GNU\0"sv;
        return segment.p_type == PT_NOTE &&
               text_of(bytes_in(segment)).find(build_id_mark) != std::string_view::npos;
    }

    ByteView bytes_in(const ElfSegment& segment) const {
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        return {reinterpret_cast<const std::byte*>(base_ + segment.p_vaddr), segment.p_filesz};
    }

    /// It is 0 if no segment is wanted.
    template <class Predicate>
    std::uint64_t checksum_of(Predicate is_wanted) const {
        std::uint64_t checksum = 0;
        for (const ElfSegment& segment : segments_) {
            if (is_wanted(segment)) checksum = mix(checksum) + hash_bytes(bytes_in(segment));
        }
        return checksum;
    }

    std::uintptr_t base_;
    std::span<const ElfSegment> segments_;
};

std::uint64_t checksum_of_module_with(std::uintptr_t address) {
    struct Search {
        std::uintptr_t address;
        std::uint64_t checksum;
    };
    // A result other than 0 ends the iteration.
    const auto visit = [](dl_phdr_info* info, std::size_t /*size*/, void* data) {
        Search& search = *static_cast<Search*>(data);
        const LoadedModule loaded(*info);
        if (!loaded.contains(search.address)) return 0;
        search.checksum = loaded.checksum();
        return 1;
    };
    Search search{address, 0};
    dl_iterate_phdr(visit, &search);
    return search.checksum;
}

}  // namespace

StoredProgram describe_program(const Blueprint& blueprint) {
    StoredProgram program{.versions = current_versions()};
    if (!blueprint.types.empty()) {
        // The model may be in another module than lazywarp. A function that was made for one of its types is
        // there.
        const auto address_in_model = reinterpret_cast<std::uintptr_t>(blueprint.types.front().save);
        program.checksum = checksum_of_module_with(address_in_model);
    }
    for (const auto& [kind, type] : stored_types())
        program.types[kind_id(kind)] = {kind_name(kind), type.shape};
    return program;
}

}  // namespace lazywarp::detail
