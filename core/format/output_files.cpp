#include "core/format/output_files.hpp"

#include <filesystem>

namespace lazywarp::detail {

void OutputFiles::claim(const Blueprint::Output& output, std::ostream& notes) {
    BufferedFile& buffered = files_.emplace_back();
    if (output.path.empty()) return;
    std::error_code ignored;
    const std::filesystem::path folder = std::filesystem::absolute(output.path, ignored).parent_path();
    if (output.is_fallback && !std::filesystem::is_directory(folder, ignored)) {
        notes << "warning: " + output.path + " is not written, as its folder does not exist\n" << std::flush;
        return;
    }
    buffered.path = output.path;
    buffered.pending.append(std::as_bytes(std::span(output.heading)));
    const bool is_device_or_pipe = std::filesystem::is_other(output.path, ignored);
    if (!is_device_or_pipe) buffered.claim.emplace(output.path);
}

void OutputFiles::open(std::ostream& notes) {
    for (BufferedFile& output : files_) {
        if (output.path.empty()) continue;
        if (output.claim) {
            output.claim->keep_earlier(notes);
            std::filesystem::remove(output.claim->path());
        }
        output.file.emplace(output.path, File::Mode::create);
    }
}

void OutputFiles::print(std::size_t index, std::string_view line) {
    // This is enough to make the cost of a system call small beside that of the lines.
    constexpr std::size_t buffer_bytes = 65536;
    Bytes& pending = files_[index].pending;
    pending.append(std::as_bytes(std::span(line)));
    put(pending, '\n');
    if (pending.size() >= buffer_bytes) flush();
}

void OutputFiles::flush() {
    for (BufferedFile& output : files_) flush(output);
}

void OutputFiles::flush(BufferedFile& output) {
    write(output, output.length, output.pending);
    output.length += output.pending.size();
    output.pending.clear();
}

void OutputFiles::write(BufferedFile& output, std::uint64_t offset, ByteView bytes) {
    if (!output.file) return;
    error_.guard([&] {
        if (output.is_shared) {
            output.file->write_at(offset, bytes);
        } else {
            output.file->write(bytes);
        }
    });
}

void OutputFiles::share(std::size_t index, const std::string& path, std::uint64_t alignment) {
    shared_count_ = index + 1;
    alignment_ = alignment;
    // Only rank 0 has claimed and opened the files so far.
    while (files_.size() < shared_count_) files_.emplace_back();
    BufferedFile& output = files_[index];
    output.is_shared = true;
    if (!output.file) output.file.emplace(path, File::Mode::update);
}

std::uint64_t OutputFiles::reserve(std::size_t index, std::uint64_t bytes) {
    BufferedFile& output = files_[index];
    flush(output);
    const std::uint64_t offset = output.length;
    output.length += bytes;
    return offset;
}

void OutputFiles::write_at(std::size_t index, std::uint64_t offset, ByteView bytes) {
    write(files_[index], offset, bytes);
}

}  // namespace lazywarp::detail
