#include "core/kernel/joint_writer.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

/// The least that is worth a range of its own. With less, the messages would cost more than the writing.
constexpr std::size_t range_bytes = 256 << 10;
/// How many keys are sampled from that many bytes. More make the ranges more even, but rank 0 must sort them.
constexpr std::size_t samples_in_a_range = 16;

std::vector<Key> read_line_keys(ByteView bytes) {
    std::vector<Key> keys;
    for (ByteReader in(bytes); !in.empty();) keys.push_back(in.get<Key>());
    return keys;
}

/// The keys of some of this rank's lines, at even distances in bytes.
Bytes sample_line_keys(comm::Transport& transport, ByteView lines) {
    constexpr std::size_t stride = range_bytes / samples_in_a_range;
    // Ranks start at different places in the stride, so that many with few lines each are sampled too.
    std::size_t unsampled =
        stride * static_cast<std::size_t>(transport.rank()) / static_cast<std::size_t>(transport.size());
    Bytes keys;
    HeldEffects::for_each(lines, [&](const Key& key, ByteView content) {
        unsampled += sizeof key + content.size();
        if (unsampled >= stride) put(keys, key);
        unsampled %= stride;
    });
    return keys;
}

/// Collective: returns the keys at which the second and all later ranges begin. Rank 0 picks them from a
/// sample of all ranks' lines.
std::vector<Key> agree_on_ranges(comm::Transport& transport, ByteView lines, std::size_t ranges) {
    const Bytes all_samples = comm::concatenate(transport, sample_line_keys(transport, lines));
    std::vector<Key> samples = read_line_keys(all_samples);
    std::sort(samples.begin(), samples.end());
    Bytes starts;
    for (std::size_t range = 1; range < ranges && !samples.empty(); ++range) {
        put(starts, samples[range * samples.size() / ranges]);
    }
    starts = comm::broadcast(transport, std::move(starts));
    return read_line_keys(starts);
}

/// Collective: sends the lines of range r to rank r, and returns those that this rank gets.
Bytes send_to_ranges(comm::Transport& transport, ByteView lines, const std::vector<Key>& starts) {
    std::vector<HeldEffects> by_range(starts.size() + 1);
    HeldEffects::for_each(lines, [&](const Key& key, ByteView content) {
        const auto range = std::upper_bound(starts.begin(), starts.end(), key) - starts.begin();
        by_range[static_cast<std::size_t>(range)].add(key, content);
    });
    std::vector<Bytes> parcels;
    parcels.reserve(by_range.size());
    for (HeldEffects& range : by_range) parcels.push_back(range.take_all());
    return comm::exchange(transport, parcels);
}

}  // namespace

void JointWriter::add(const Key& key, std::uint32_t file, std::string_view line) {
    Bytes content(bytes_of(file));
    content.append(std::as_bytes(std::span(line)));
    lines_.add(key, content);
}

void JointWriter::write_if_many(comm::Transport& transport) {
    write(transport, static_cast<std::size_t>(transport.size()) * range_bytes);
}

void JointWriter::write_all(comm::Transport& transport) { write(transport, /*least_bytes=*/1); }

void JointWriter::write(comm::Transport& transport, std::size_t least_bytes) {
    if (files_.shared_count() == 0) return;
    const std::size_t bytes =
        comm::all_reduce(transport, lines_.bytes(), [](std::size_t& sum, std::size_t more) { sum += more; });
    if (bytes < least_bytes) return;

    const Bytes lines = lines_.take_all();
    const std::size_t ranges = std::min(bytes / range_bytes, static_cast<std::size_t>(transport.size()));
    const std::vector<Key> starts = agree_on_ranges(transport, lines, ranges);
    const std::vector<Bytes> texts = texts_of(send_to_ranges(transport, lines, starts));
    const std::vector<std::uint64_t> offsets = reserve(transport, texts);
    write_texts(transport, texts, offsets);
}

std::vector<Bytes> JointWriter::texts_of(ByteView lines) const {
    std::vector<Bytes> texts(files_.shared_count());
    HeldEffects::in_order(lines, [&](const Key& /*key*/, ByteView content) {
        ByteReader in(content);
        const auto file = in.get<std::uint32_t>();
        Bytes& text = texts[file];
        text.append(in.rest());
        put(text, '\n');
    });
    return texts;
}

std::vector<std::uint64_t> JointWriter::reserve(comm::Transport& transport, const std::vector<Bytes>& texts) {
    const std::size_t file_count = texts.size();
    const std::size_t row_bytes = file_count * sizeof(std::uint64_t);

    Bytes own_sizes(bytes_of(transport.rank()));
    for (const Bytes& text : texts) put(own_sizes, std::uint64_t{text.size()});
    const Bytes all_sizes = comm::concatenate(transport, std::move(own_sizes));

    // The table has a row for each rank, and a column for each file. Rank 0 fills it with the sizes, and then
    // replaces each by its offset.
    std::vector<std::uint64_t> table(static_cast<std::size_t>(transport.size()) * file_count);
    if (transport.rank() == 0) {
        for (ByteReader in(all_sizes); !in.empty();) {
            const auto rank = static_cast<std::size_t>(in.get<int>());
            in.read(&table[rank * file_count], row_bytes);
        }
        for (std::size_t cell = 0; cell < table.size(); ++cell) {
            const std::size_t file = cell % file_count;
            table[cell] = files_.reserve(file, table[cell]);
        }
    }
    const Bytes all_offsets = comm::broadcast(transport, Bytes(std::as_bytes(std::span(table))));

    ByteReader own_row(ByteView(all_offsets).subspan(static_cast<std::size_t>(transport.rank()) * row_bytes));
    std::vector<std::uint64_t> offsets(file_count);
    own_row.read(offsets.data(), row_bytes);
    return offsets;
}

// Two hosts must not write to one page of a file. So a rank writes only the whole pages of its text, and
// leaves the edges before and after them to rank 0.
void JointWriter::write_texts(comm::Transport& transport, const std::vector<Bytes>& texts,
                              const std::vector<std::uint64_t>& offsets) {
    const std::uint64_t page = files_.alignment();
    Bytes edges;
    const auto leave_to_root = [&](std::size_t file, std::uint64_t offset, ByteView edge) {
        if (edge.empty()) return;
        put(edges, file);
        put(edges, offset);
        put_sized(edges, edge);
    };
    for (std::size_t file = 0; file < texts.size(); ++file) {
        const ByteView text = texts[file];
        const std::uint64_t offset = offsets[file];
        const std::size_t head = std::min<std::size_t>((page - offset % page) % page, text.size());
        const std::size_t body = (text.size() - head) / page * page;
        leave_to_root(file, offset, text.first(head));
        if (body > 0) files_.write_at(file, offset + head, text.subspan(head, body));
        leave_to_root(file, offset + head + body, text.subspan(head + body));
    }
    edges = comm::concatenate(transport, std::move(edges));
    if (transport.rank() != 0) return;
    for (ByteReader in(edges); !in.empty();) {
        const auto file = in.get<std::size_t>();
        const auto offset = in.get<std::uint64_t>();
        const ByteView edge = in.get_sized();
        files_.write_at(file, offset, edge);
    }
}

}  // namespace lazywarp::detail
