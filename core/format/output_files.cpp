#include "core/format/output_files.hpp"

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

void OutputFiles::claim(const Blueprint::Output& output, std::ostream& notes) {
    Buffered& buffered = files_.emplace_back();
    if (output.path.empty()) return;
    std::error_code ignored;
    const std::filesystem::path folder = std::filesystem::absolute(output.path, ignored).parent_path();
    if (output.is_fallback && !std::filesystem::is_directory(folder, ignored)) {
        notes << "warning: " + output.path + " is not written, as its folder does not exist\n" << std::flush;
        return;
    }
    buffered.path = output.path;
    buffered.pending.append(std::as_bytes(std::span(output.heading)));
    if (!std::filesystem::is_other(output.path, ignored)) buffered.claim.emplace(output.path);
}

void OutputFiles::open(std::ostream& notes) {
    for (Buffered& output : files_) {
        if (output.path.empty()) continue;
        if (output.claim) {
            output.claim->keep_earlier(notes);
            std::filesystem::remove(output.claim->path());
        }
        output.file.emplace(output.path, File::Mode::create);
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
    for (Buffered& output : files_) flush(output);
}

void OutputFiles::flush(Buffered& output) {
    write(output, output.length, output.pending);
    output.length += output.pending.size();
    output.pending.clear();
}

void OutputFiles::write(Buffered& output, std::uint64_t offset, ByteView bytes) {
    if (fault_ || !output.file) return;
    try {
        if (output.is_shared) {
            output.file->write_at(offset, bytes);
        } else {
            output.file->write(bytes);
        }
    } catch (const Error& error) {
        fault_ = error.what();
    }
}

void OutputFiles::share(std::size_t index, const std::string& path, std::uint64_t alignment) {
    shared_count_ = index + 1;
    alignment_ = alignment;
    while (files_.size() < shared_count_) files_.emplace_back();
    Buffered& output = files_[index];
    output.is_shared = true;
    if (!output.file) output.file.emplace(path, File::Mode::update);
}

std::uint64_t OutputFiles::reserve(std::size_t index, std::uint64_t bytes) {
    Buffered& output = files_[index];
    flush(output);
    const std::uint64_t offset = output.length;
    output.length += bytes;
    return offset;
}

void OutputFiles::write_at(std::size_t index, std::uint64_t offset, ByteView bytes) {
    write(files_[index], offset, bytes);
}

}  // namespace lazywarp::detail
