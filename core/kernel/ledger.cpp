#include "core/kernel/ledger.hpp"

#include "comm/collectives.hpp"
#include "core/model/effects.hpp"

namespace lazywarp::detail {

void Ledger::commit_effects(const Key& key, ObjectId object, Time now, ByteView effects) {
    for_each_effect(effects, [&](Effect type, ByteView content) {
        if (type == Effect::record) return journal_->add_record(key, object, now, content);
        if (type == Effect::stop) return stop_at(ByteReader(content).get<Time>());
        if (type == Effect::measure) return commit_measure(now, content);
        put(lines_, key);
        put_sized(lines_, content);
    });
}

void Ledger::commit_measure(Time now, ByteView content) {
    ByteReader in(content);
    const auto method = in.get<Results::Method>();
    const auto value = in.get<double>();
    measures_.measure(method, text_of(in.rest()), value, now);
}

void Ledger::print_own() {
    if (lines_.empty()) return;
    print(lines_);
    lines_.clear();
}

void Ledger::print_all(comm::Transport& transport, const Key& bound) {
    Bytes due;
    Bytes kept;
    for (ByteReader in(lines_); !in.empty();) {
        const auto key = in.get<Key>();
        Bytes& out = key < bound ? due : kept;
        put(out, key);
        put_sized(out, in.get_sized());
    }
    lines_ = std::move(kept);
    const Bytes lines = comm::concatenate(transport, std::move(due));
    if (transport.rank() != 0) return;
    print(lines);
    out_.flush();
}

void Ledger::print(ByteView lines) {
    std::vector<std::pair<Key, ByteView>> sorted;
    for (ByteReader in(lines); !in.empty();) {
        const auto key = in.get<Key>();
        sorted.emplace_back(key, in.get_sized());
    }
    std::stable_sort(sorted.begin(), sorted.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (const auto& [key, content] : sorted) {
        ByteReader in(content);
        if (const auto output = in.get<std::uint32_t>(); output == standard_output) {
            out_ << text_of(in.rest()) << '\n';
        } else if (output == notes_output) {
            if (!note_.empty()) continue;
            note_ = text_of(in.rest());
            err_ << "note: " + note_ + '\n' << std::flush;
        } else if (output == submissions_output) {
            const auto kind = in.get<Kind>();
            submitted_[kind].append(in.rest());
        } else {
            files_.print(output - 1, text_of(in.rest()));
        }
    }
}

}  // namespace lazywarp::detail
