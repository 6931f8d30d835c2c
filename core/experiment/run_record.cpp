#include "core/experiment/run_record.hpp"

namespace lazywarp::detail {

// Counters go by name, so that a later program can have others.
Bytes RunRecord::encode() const {
    Bytes out;
    for (const std::string* text : {&error, &replication.digest, &engine, &stop_reason}) put_text(out, *text);
    put(out, replication.seed);
    put(out, std::array<std::uint8_t, 2>{is_usage_error, has_printed});
    put(out, std::uint64_t{replication.results.size()});
    for (const auto& [name, value] : replication.results) put_text(out, name), put(out, value);
    put(out, std::uint64_t{notes.size()});
    for (const std::string& note : notes) put_text(out, note);
    observations.encode(out);
    Summary counts;
    counters.copy_to(counts);
    for (const Counter& counter : counter_table) {
        if (counts.*counter.member > 0) put_text(out, counter.key), put(out, counts.*counter.member);
    }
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
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) run.notes.emplace_back(in.get_text());
    run.observations = Observations::decode(in);
    Summary counts;
    while (!in.empty()) {
        const std::string_view key = in.get_text();
        const auto count = in.get<std::uint64_t>();
        for (const Counter& counter : counter_table) {
            if (counter.key == key) counts.*counter.member = count;
        }
    }
    run.counters = Counters::of(counts);
    return run;
}

}  // namespace lazywarp::detail
