#include "core/format/journal_format.hpp"

#include <algorithm>
#include <array>
#include <lazywarp/error.hpp>

#include "core/format/file.hpp"
#include "core/format/trace_header.hpp"

namespace lazywarp::detail {
namespace {

/// Steps through the frames of a journal, and reads only as much of their content as is asked for.
class FrameCursor {
public:
    explicit FrameCursor(const std::filesystem::path& path) : file_(path, File::Mode::read) {
        const auto magic = file_.value_at<std::array<std::byte, journal_magic.size()>>(0);
        const auto version = file_.value_at<std::int64_t>(journal_magic.size());
        // A run that was killed at its very start leaves a journal without frames.
        if (!magic || !version) return;
        if (text_of(*magic) != journal_magic) throw Error(path.string() + " is not part of a lazywarp trace");
        if (*version != TraceHeader::format_version)
            throw Error(path.string() + " has a newer format than this lazywarp reads");
        file_size_ = file_.size();
    }

    /// Moves to the next frame, and returns whether there is a whole one.
    bool advance() {
        const std::uint64_t head_offset = content_offset_ + head_.size;
        if (head_offset + sizeof(Head) > file_size_) return false;
        const std::optional head = file_.value_at<Head>(head_offset);
        if (!head) return false;
        head_ = *head;
        content_offset_ = head_offset + sizeof(Head);
        return head_.size <= file_size_ - content_offset_;
    }

    JournalFrame type() const { return head_.type; }

    /// The views that these return are valid until the next call of either.
    ByteView content() { return start_of_content(head_.size); }
    ByteView start_of_content(std::uint64_t most_bytes) {
        const std::uint64_t size = std::min(head_.size, most_bytes);
        buffer_.clear();
        file_.read_at(content_offset_, {buffer_.extend(size), size});
        return buffer_;
    }

    /// The u64 that the content begins with.
    std::optional<std::uint64_t> first_number() const {
        return file_.value_at<std::uint64_t>(content_offset_);
    }

private:
    struct Head {
        JournalFrame type;
        std::uint64_t size;
    };

    File file_;
    std::uint64_t file_size_ = 0;
    Head head_{};
    /// It starts as if a frame without content came before the first.
    std::uint64_t content_offset_ = journal_magic.size() + sizeof(std::int64_t);
    Bytes buffer_;
};

}  // namespace

void read_journal(const std::filesystem::path& path,
                  const std::function<void(JournalFrame, ByteView)>& visit) {
    FrameCursor frame(path);
    while (frame.advance()) visit(frame.type(), frame.content());
}

void read_rows_of(const std::filesystem::path& path,
                  const std::function<bool(std::string_view, std::uint64_t)>& is_wanted,
                  const std::function<void(ByteView)>& visit) {
    FrameCursor frame(path);
    while (frame.advance()) {
        if (frame.type() != JournalFrame::rows) continue;
        // A block begins with the length of its table's path, that path, and the number of rows.
        const std::optional path_length = frame.first_number();
        if (!path_length) continue;
        ByteReader start(frame.start_of_content(*path_length + 2 * sizeof(std::uint64_t)));
        const std::string_view table = start.get_text();
        const auto rows = start.get<std::uint64_t>();
        if (is_wanted(table, rows)) visit(frame.content());
    }
}

}  // namespace lazywarp::detail
