// The lambdas of `get_if` and `until`, which are stored as items; see `StoredTest` in routines.hpp.

#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>

#include "core/process/function_table.hpp"
#include "core/process/running_event.hpp"

namespace lazywarp::detail {
namespace {

/// How far above the present frame an address is taken to lie on the stack. A wider range would catch
/// references from deeper calls, but would take more ordinary numbers for addresses.
constexpr std::uintptr_t suspect_stack_bytes = std::uintptr_t{1} << 20;

}  // namespace

Kind ProcessRunner::enrol(Kind kind, Test test) {
    FunctionTable<Test>::add(kind, test);
    return kind;
}

bool RunningEvent::passes(ByteView test, ByteView item) const {
    ByteReader in(test);
    const Kind kind = kind_with_id(in.get<std::uint64_t>());
    const ProcessRunner::Test apply = FunctionTable<ProcessRunner::Test>::at(kind);
    return apply(context_, in.rest(), item);
}

// The members of the running process, and the locals of its body, lie on the stack above this call.
void ProcessRunner::refuse_references(ByteView captures) {
    const auto this_frame = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    ByteReader in(captures);
    while (in.rest().size() >= sizeof(std::uintptr_t)) {
        const auto word = in.get<std::uintptr_t>();
        if (word - this_frame < suspect_stack_bytes) {
            throw Error(
                "its test captures `this` or a reference, which will not last; capture a copy, as in [size = "
                "size]");
        }
    }
}

}  // namespace lazywarp::detail
