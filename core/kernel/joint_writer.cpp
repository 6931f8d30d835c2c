#include "core/kernel/joint_writer.hpp"

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

/// What one rank writes at a time. With less, the messages would cost more than the writing.
constexpr std::size_t range_bytes = 256 << 10;
constexpr std::size_t samples_in_a_range = 16;

/// The keys at which the second and all later ranges begin, from a sample of all ranks' lines.
std::vector<Key> agree_on_ranges(comm::Transport& transport, ByteView lines, std::size_t ranges) {
    constexpr std::size_t stride = range_bytes / samples_in_a_range;
    // Ranks start at different places, so that many with few lines each are sampled too.
    std::size_t unsampled =
        stride * static_cast<std::size_t>(transport.rank()) / static_cast<std::size_t>(transport.size());
    Bytes own;
    HeldEffects::for_each(lines, [&](const Key& key, ByteView content) {
        unsampled += sizeof key + content.size();
        if (unsampled >= stride) put(own, key);
        unsampled %= stride;
    });

    const Bytes all = comm::concatenate(transport, std::move(own));
    std::vector<Key> samples;
    for (ByteReader in(all); !in.empty();) samples.push_back(in.get<Key>());
    std::sort(samples.begin(), samples.end());
    Bytes chosen;
    for (std::size_t range = 1; range < ranges && !samples.empty(); ++range)
        put(chosen, samples[range * samples.size() / ranges]);

    chosen = comm::broadcast(transport, std::move(chosen));
    std::vector<Key> starts;
    for (ByteReader in(chosen); !in.empty();) starts.push_back(in.get<Key>());
    return starts;
}

/// Rank r gets the lines of range r.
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

void JointWriter::write(comm::Transport& transport, bool takes_any_amount) {
    if (files_.shared_count() == 0) return;
    const auto ranks = static_cast<std::size_t>(transport.size());
    const std::size_t bytes =
        comm::all_reduce(transport, lines_.bytes(), [](std::size_t& sum, std::size_t more) { sum += more; });
    if (bytes == 0 || (!takes_any_amount && bytes < ranks * range_bytes)) return;

    const Bytes lines = lines_.take_all();
    const std::vector<Key> starts = agree_on_ranges(transport, lines, std::min(bytes / range_bytes, ranks));
    const std::vector<Bytes> texts = texts_of(send_to_ranges(transport, lines, starts));
    write_texts(transport, texts, reserve(transport, texts));
}

/// By file.
std::vector<Bytes> JointWriter::texts_of(ByteView lines) const {
    std::vector<Bytes> texts(files_.shared_count());
    HeldEffects::in_order(lines, [&](const Key& /*key*/, ByteView content) {
        ByteReader in(content);
        Bytes& text = texts[in.get<std::uint32_t>()];
        text.append(in.rest());
        put(text, '\n');
    });
    return texts;
}

/// By file, where this rank's text belongs: after those of the lower ranks.
std::vector<std::uint64_t> JointWriter::reserve(comm::Transport& transport, const std::vector<Bytes>& texts) {
    const auto place_of = [&](int rank, std::size_t file) {
        return static_cast<std::size_t>(rank) * texts.size() + file;
    };
    Bytes own(bytes_of(transport.rank()));
    for (const Bytes& text : texts) put(own, std::uint64_t{text.size()});
    const Bytes sizes = comm::concatenate(transport, std::move(own));

    std::vector<std::uint64_t> table(place_of(transport.size(), 0));
    if (transport.rank() == 0) {
        for (ByteReader in(sizes); !in.empty();)
            in.read(&table[place_of(in.get<int>(), 0)], texts.size() * sizeof(std::uint64_t));
        for (std::size_t place = 0; place < table.size(); ++place)
            table[place] = files_.reserve(place % texts.size(), table[place]);
    }
    const Bytes all = comm::broadcast(transport, Bytes(std::as_bytes(std::span(table))));
    ByteReader in(ByteView(all).subspan(place_of(transport.rank(), 0) * sizeof(std::uint64_t)));
    std::vector<std::uint64_t> offsets(texts.size());
    for (std::uint64_t& offset : offsets) offset = in.get<std::uint64_t>();
    return offsets;
}

// Two hosts must not write to one page. So a rank writes only its whole pages, and rank 0 all that is
// between.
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
        files_.write_at(file, offset, in.get_sized());
    }
}

}  // namespace lazywarp::detail
