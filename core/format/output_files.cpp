#include "core/format/output_files.hpp"

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

void OutputFiles::open(const Blueprint::Output& output) {
    try {
        files_.emplace_back(output.path).file.write(std::as_bytes(std::span(output.heading)));
    } catch (const Error& error) {
        throw UsageError(error.what());
    }
}

void OutputFiles::print(std::size_t index, std::string_view line) {
    constexpr std::size_t buffer_bytes = 65536;
    Bytes& pending = files_[index].pending;
    pending.append(std::as_bytes(std::span(line)));
    put(pending, '\n');
    if (pending.size() >= buffer_bytes) flush();
}

void OutputFiles::flush() {
    for (Buffered& output : files_) {
        try {
            if (!fault_) output.file.write(output.pending);
        } catch (const Error& error) {
            fault_ = error.what();
        }
        output.pending.clear();
    }
}

}  // namespace lazywarp::detail
