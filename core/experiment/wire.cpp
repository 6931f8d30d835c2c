#include "core/experiment/wire.hpp"

#include <array>
#include <type_traits>
#include <variant>

#include "core/results/counters.hpp"

namespace lazywarp::detail {
namespace {

/// Writes values to `Bytes` or reads them from a `ByteReader`, so that one list of members serves both.
/// That is why it takes references that are not const, though it changes nothing when it writes.
template <class Stream>
struct Transfer {
    static constexpr bool reads = std::is_same_v<Stream, ByteReader>;
    Stream& stream;

    template <class... Values>
    void each(Values&... values) {
        (one(values), ...);
    }

    template <class T>
    void one(T& value) {
        if constexpr (reads) {
            value = stream.template get<T>();
        } else {
            put(stream, value);
        }
    }
    void one(std::string& text) {
        if constexpr (reads) {
            text = stream.get_text();
        } else {
            put_text(stream, text);
        }
    }
    template <class T>
    void one(std::vector<T>& values) {
        std::size_t size = values.size();
        one(size);
        values.resize(size);
        for (T& value : values) one(value);
    }
    template <class T>
    void one(std::pair<std::string, T>& entry) {
        each(entry.first, entry.second);
    }
    template <class T>
    void one(std::map<std::string, T>& map) {
        std::vector<std::pair<std::string, T>> entries(map.begin(), map.end());
        one(entries);
        if constexpr (reads) map = {entries.begin(), entries.end()};
    }
    void one(SweepPoint::Value& value) {
        std::size_t index = value.index();
        one(index);
        if constexpr (reads) {
            // This gives the variant the right type, and then its value is read into it.
            const std::array<SweepPoint::Value, std::variant_size_v<SweepPoint::Value>> alternatives{
                false, std::int64_t{}, std::uint64_t{}, 0.0, std::string()};
            value = alternatives.at(index);
        }
        std::visit([this](auto& held) { this->one(held); }, value);
    }
    void one(Replication& run) { each(run.seed, run.digest, run.results, run.empty); }
    void one(SweepPoint& point) {
        each(point.parameters, point.results, point.intervals, point.replications, point.runs_with,
             point.differences);
    }
    void one(PointDescription& description) {
        each(description.values, description.identity, description.end);
    }
    void one(Summary& summary) {
        each(summary.model, summary.engine, summary.ranks, summary.stop_reason, summary.end,
             summary.run_seconds, summary.digest, summary.results, summary.notes, summary.note_codes,
             summary.intervals, summary.replications, summary.sweep, summary.runs_with);
        for (const Counter& counter : counter_table) one(summary.*counter.member);
    }
};

}  // namespace

void put_description(Bytes& out, const PointDescription& description) {
    Transfer<Bytes>{out}.one(const_cast<PointDescription&>(description));
}

PointDescription get_description(ByteReader& in) {
    PointDescription description{};
    Transfer<ByteReader>{in}.one(description);
    return description;
}

Bytes encode_summary(const Summary& summary) {
    Bytes out;
    Transfer<Bytes>{out}.one(const_cast<Summary&>(summary));
    return out;
}

Summary decode_summary(ByteView bytes) {
    ByteReader in(bytes);
    Summary summary;
    Transfer<ByteReader>{in}.one(summary);
    return summary;
}

}  // namespace lazywarp::detail
