#include "core/experiment/run_record.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string_view>

namespace lazywarp::detail {
namespace {

// A record ends in a list of entries, each a key and a number. A reader passes over the keys that it does not
// know, so the list can grow without a new format. Most entries are counters, under their names. The others
// have one of these prefixes, and carry their content in the rest of the key.
constexpr std::string_view kinds_prefix = "kinds ";
constexpr std::string_view note_code_prefix = "note ";
constexpr std::string_view records_prefix = "records ";

/// The code of a note that was stored without one.
const std::string unknown_code = "earlier-version";

void put_entry(Bytes& out, std::string_view key, std::uint64_t number) {
    put_text(out, key);
    put(out, number);
}

std::string key_with(std::string_view prefix, std::string_view content) {
    return std::string(prefix).append(content);
}

ResultKinds decode_kinds(std::string_view letters, std::size_t results) {
    using enum ResultKind;
    constexpr std::array all{total, average, extreme, quantile, empty};
    ResultKinds kinds;
    for (const char letter : letters) kinds.push_back(static_cast<ResultKind>(letter));
    const auto is_known = [&](ResultKind kind) {
        return std::find(all.begin(), all.end(), kind) != all.end();
    };
    if (kinds.size() != results || !std::all_of(kinds.begin(), kinds.end(), is_known)) {
        throw std::runtime_error("the stored kinds of results are damaged");
    }
    return kinds;
}

void encode_entries(Bytes& out, const RunRecord& run) {
    Summary counts;
    run.counters.copy_to(counts);
    for (const Counter& counter : counter_table) {
        if (counts.*counter.member != 0) put_entry(out, counter.key, counts.*counter.member);
    }
    if (run.kinds) put_entry(out, key_with(kinds_prefix, text_of(std::as_bytes(std::span(*run.kinds)))), 0);
    for (std::size_t index = 0; index < run.notes.size(); ++index) {
        put_entry(out, key_with(note_code_prefix, run.notes[index].code), index);
    }
    if (!run.records.empty()) put_entry(out, key_with(records_prefix, text_of(run.records)), 0);
}

/// `run` must have its results and notes already.
void decode_entries(ByteReader& in, RunRecord& run) {
    Summary counts;
    while (!in.empty()) {
        const std::string_view key = in.get_text();
        const auto number = in.get<std::uint64_t>();
        if (key.starts_with(kinds_prefix)) {
            run.kinds = decode_kinds(key.substr(kinds_prefix.size()), run.replication.results.size());
        }
        if (key.starts_with(note_code_prefix)) {
            run.notes.at(number).code = key.substr(note_code_prefix.size());
        }
        if (key.starts_with(records_prefix)) {
            run.records = Bytes(std::as_bytes(std::span(key.substr(records_prefix.size()))));
        }
        for (const Counter& counter : counter_table) {
            if (counter.key == key) counts.*counter.member = number;
        }
    }
    run.counters = Counters::of(counts);
}

}  // namespace

Bytes RunRecord::encode() const {
    Bytes out;
    for (const std::string* text : {&error, &replication.digest, &engine, &stop_reason}) put_text(out, *text);
    put(out, replication.seed);
    put(out, static_cast<std::uint8_t>(is_usage_error));
    put(out, static_cast<std::uint8_t>(has_printed));
    put(out, std::uint64_t{replication.results.size()});
    for (const auto& [name, value] : replication.results) {
        put_text(out, name);
        put(out, value);
    }
    put(out, std::uint64_t{notes.size()});
    for (const Note& note : notes) put_text(out, note.text);
    observations.encode(out);
    encode_entries(out, *this);
    return out;
}

RunRecord RunRecord::decode(ByteView bytes) {
    ByteReader in(bytes);
    RunRecord run;
    for (std::string* text : {&run.error, &run.replication.digest, &run.engine, &run.stop_reason}) {
        *text = in.get_text();
    }
    run.replication.seed = in.get<std::uint64_t>();
    run.is_usage_error = in.get<std::uint8_t>() != 0;
    run.has_printed = in.get<std::uint8_t>() != 0;
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        const std::string name(in.get_text());
        run.replication.results[name] = in.get<double>();
    }
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        run.notes.push_back({unknown_code, std::string(in.get_text())});
    }
    run.observations = Observations::decode(in);
    decode_entries(in, run);
    return run;
}

}  // namespace lazywarp::detail
