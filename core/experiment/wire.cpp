#include "core/experiment/wire.hpp"

namespace lazywarp::detail {
namespace {

/// Writes values to `Bytes` or reads them from a `ByteReader`, so that one list of members serves both.
template <class Stream>
struct Transfer {
    static constexpr bool reads = std::is_same_v<Stream, ByteReader>;
    Stream& stream;

    template <class... Values>
    void operator()(Values&... values) {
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
        (*this)(entry.first, entry.second);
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
        if constexpr (reads)
            value =
                std::array<SweepPoint::Value, 5>{false, std::int64_t{}, std::uint64_t{}, 0.0, std::string()}
                    .at(index);
        std::visit([this](auto& held) { this->one(held); }, value);
    }
    void one(Replication& run) { (*this)(run.seed, run.digest, run.results, run.empty); }
    void one(SweepPoint& point) {
        (*this)(point.parameters, point.results, point.intervals, point.replications, point.runs_with,
                point.differences);
    }
    void one(PointName& name) { (*this)(name.values, name.identity, name.end); }
    void one(Summary& all) {
        (*this)(all.model, all.engine, all.ranks, all.stop_reason, all.end, all.run_seconds, all.digest,
                all.results, all.notes, all.note_codes, all.intervals, all.replications, all.sweep,
                all.runs_with);
        for (const Counter& counter : counter_table) one(all.*counter.member);
    }
};

}  // namespace

void put_name(Bytes& out, const PointName& name) { Transfer<Bytes>{out}(const_cast<PointName&>(name)); }

PointName get_name(ByteReader& in) {
    PointName name{};
    Transfer<ByteReader>{in}(name);
    return name;
}

Bytes encode_summary(const Summary& summary) {
    Bytes out;
    Transfer<Bytes>{out}(const_cast<Summary&>(summary));
    return out;
}

Summary decode_summary(ByteView bytes) {
    ByteReader in(bytes);
    Summary summary;
    Transfer<ByteReader>{in}(summary);
    return summary;
}

}  // namespace lazywarp::detail
