#include "core/experiment/run_record.hpp"

namespace lazywarp::detail {
namespace {

constexpr std::string_view kinds_key = "kinds ";
constexpr std::string_view code_key = "note ";
constexpr std::string_view records_key = "records ";

/// For a note that was stored without one.
const std::string unknown_code = "earlier-version";

void put_extra(Bytes& out, std::string_view key, std::string_view content, std::uint64_t number = 0) {
    put_text(out, std::string(key).append(content));
    put(out, number);
}

ResultKinds decode_kinds(std::string_view letters, std::size_t results) {
    using enum ResultKind;
    constexpr std::array all{total, average, extreme, quantile, empty};
    ResultKinds kinds;
    for (const char letter : letters) kinds.push_back(static_cast<ResultKind>(letter));
    const auto is_known = [&](ResultKind kind) {
        return std::find(all.begin(), all.end(), kind) != all.end();
    };
    if (kinds.size() != results || !std::all_of(kinds.begin(), kinds.end(), is_known))
        throw std::runtime_error("the stored kinds of results are damaged");
    return kinds;
}

}  // namespace

// Counters go by name, so that a later program can have others. The kinds, the codes of the notes and
// the records stand among them, within names, so that a program that does not know them passes over them.
Bytes RunRecord::encode() const {
    Bytes out;
    for (const std::string* text : {&error, &replication.digest, &engine, &stop_reason}) put_text(out, *text);
    put(out, replication.seed);
    put(out, std::array<std::uint8_t, 2>{is_usage_error, has_printed});
    put(out, std::uint64_t{replication.results.size()});
    for (const auto& [name, value] : replication.results) {
        put_text(out, name);
        put(out, value);
    }
    put(out, std::uint64_t{notes.size()});
    for (const Note& note : notes) put_text(out, note.text);
    observations.encode(out);
    Summary counts;
    counters.copy_to(counts);
    for (const Counter& counter : counter_table) {
        if (counts.*counter.member == 0) continue;
        put_text(out, counter.key);
        put(out, counts.*counter.member);
    }
    if (kinds) put_extra(out, kinds_key, text_of(std::as_bytes(std::span(*kinds))));
    for (std::size_t index = 0; index < notes.size(); ++index)
        put_extra(out, code_key, notes[index].code, index);
    if (!records.empty()) put_extra(out, records_key, text_of(records));
    return out;
}

RunRecord RunRecord::decode(ByteView bytes) {
    ByteReader in(bytes);
    RunRecord run;
    for (std::string* text : {&run.error, &run.replication.digest, &run.engine, &run.stop_reason})
        *text = in.get_text();
    run.replication.seed = in.get<std::uint64_t>();
    run.is_usage_error = in.get<std::uint8_t>() != 0;
    run.has_printed = in.get<std::uint8_t>() != 0;
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        double& value = run.replication.results[std::string(in.get_text())];
        value = in.get<double>();
    }
    for (auto left = in.get<std::uint64_t>(); left > 0; --left)
        run.notes.push_back({unknown_code, std::string(in.get_text())});
    run.observations = Observations::decode(in);
    Summary counts;
    while (!in.empty()) {
        const std::string_view key = in.get_text();
        const auto count = in.get<std::uint64_t>();
        if (key.starts_with(kinds_key))
            run.kinds = decode_kinds(key.substr(kinds_key.size()), run.replication.results.size());
        if (key.starts_with(code_key)) run.notes.at(count).code = key.substr(code_key.size());
        if (key.starts_with(records_key))
            run.records = Bytes(std::as_bytes(std::span(key.substr(records_key.size()))));
        for (const Counter& counter : counter_table) {
            if (counter.key == key) counts.*counter.member = count;
        }
    }
    run.counters = Counters::of(counts);
    return run;
}

}  // namespace lazywarp::detail
