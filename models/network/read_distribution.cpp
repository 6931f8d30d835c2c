#include "models/network/read_distribution.hpp"

#include <cmath>
#include <lazywarp/table.hpp>
#include <numeric>

namespace lazywarp::models::queueing {
namespace {

Distribution constant_at(double value) {
    return {value, [value](Random&) { return value; }};
}

/// One table of the file.
class DistributionReader {
public:
    DistributionReader(const Fields& fields, const toml::table& table) : fields_(fields), table_(table) {}

    Distribution exponential() const {
        const double mean = table_.contains("rate") ? 1 / numbers<1>({"rate"})[0] : numbers<1>({"mean"})[0];
        require(std::isfinite(mean), "'rate' must be above 0");
        return {mean, [mean](Random& random) { return random.exponential(mean); }};
    }

    Distribution constant() const { return constant_at(numbers<1>({"value"})[0]); }

    Distribution uniform() const {
        const auto [min, max] = numbers<2>({"min", "max"});
        require(min <= max, "'max' is below 'min'");
        return {min / 2 + max / 2,
                [min = min, max = max](Random& random) { return random.uniform(min, max); }};
    }

    Distribution lognormal() const {
        const auto [mean, sd] = numbers<2>({"mean", "sd"});
        require(sd < 1e6 * mean, "a lognormal 'mean' must be above a millionth of 'sd'");
        return {mean, [mean = mean, sd = sd](Random& random) { return random.lognormal(mean, sd); }};
    }

    Distribution triangular() const {
        const auto [min, mode, max] = numbers<3>({"min", "mode", "max"});
        require(min <= mode && mode <= max, "'mode' must lie from 'min' to 'max'");
        return {min / 3 + mode / 3 + max / 3, [min = min, mode = mode, max = max](Random& random) {
                    return random.triangular(min, mode, max);
                }};
    }

    Distribution gamma() const {
        if (table_.contains("shape")) {
            const auto [shape, scale] = numbers<2>({"shape", "scale"});
            return gamma_of(shape, scale);
        }
        const auto [mean, sd] = numbers<2>({"mean", "sd"});
        return gamma_of(mean / sd * (mean / sd), sd / mean * sd);
    }

    Distribution empirical() const {
        auto [values, weights] = table_.contains("file") ? sample_in_file() : listed_sample();
        if (weights.empty()) weights.assign(values.size(), 1);
        require(weights.size() == values.size(), "there must be as many 'weights' as 'values'");
        const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
        require(total > 0 && std::isfinite(total), "the table needs a value whose weight is above 0");

        double mean = 0;
        double share = 0;
        // Of each value and those before it. Rounding may leave the last below 1.
        std::vector<double> shares;
        std::vector<double> possible;
        for (std::size_t row = 0; row < values.size(); ++row) {
            if (weights[row] == 0) continue;
            mean += weights[row] / total * values[row];
            share += weights[row] / total;
            shares.push_back(share);
            possible.push_back(values[row]);
        }
        shares.back() = 1;
        return {mean, [shares, possible](Random& random) {
                    return possible[static_cast<std::size_t>(
                        std::ranges::upper_bound(shares, random.uniform()) - shares.begin())];
                }};
    }

private:
    struct Sample {
        std::vector<double> values;
        /// Empty if all weigh the same.
        std::vector<double> weights;
    };

    void require(bool condition, const char* reason) const {
        if (!condition) fields_.reject(table_, reason);
    }

    /// The table must have these, and no others.
    template <std::size_t count>
    std::array<double, count> numbers(const std::array<std::string_view, count>& keys) const {
        std::vector<std::string_view> allowed{"distribution"};
        allowed.insert(allowed.end(), keys.begin(), keys.end());
        fields_.allow_only(table_, allowed);
        std::array<double, count> values{};
        for (std::size_t index = 0; index < count; ++index)
            values[index] = fields_.number(fields_.required(table_, keys[index]), keys[index]);
        return values;
    }

    Distribution gamma_of(double shape, double scale) const {
        require(shape > 0 && scale > 0 && std::isfinite(shape * scale),
                "both numbers of a gamma must be above 0");
        return {shape * scale, [shape, scale](Random& random) { return random.gamma(shape, scale); }};
    }

    Sample listed_sample() const {
        fields_.allow_only(table_, {"distribution", "values", "weights"});
        Sample sample{fields_.numbers(fields_.required(table_, "values"), "values"), {}};
        if (const toml::node* weights = table_.get("weights"))
            sample.weights = fields_.numbers(*weights, "weights");
        return sample;
    }

    Sample sample_in_file() const {
        fields_.allow_only(table_, {"distribution", "file", "values", "weights"});
        const InputFile file = fields_.file_named_by(*table_.get("file"));
        TableReader rows(file);
        require(table_.contains("values") || rows.columns() == 1,
                "the file has several columns, so 'values' must name one");
        const std::size_t values = table_.contains("values") ? column_of(rows, "values") : 0;
        const bool has_weights = table_.contains("weights");
        const std::size_t weights = has_weights ? column_of(rows, "weights") : 0;
        const auto cell = [&](std::size_t column) {
            const double number = rows.number(column);
            if (!(number >= 0) || std::isinf(number))
                rows.reject("a value or a weight must be finite and at least 0");
            return number;
        };
        Sample sample;
        while (rows.next()) {
            sample.values.push_back(cell(values));
            if (has_weights) sample.weights.push_back(cell(weights));
        }
        return sample;
    }

    std::size_t column_of(const TableReader& rows, std::string_view key) const {
        const toml::node& node = *table_.get(key);
        if (const auto name = node.value<std::string>()) return rows.column(*name);
        if (!node.is_number())
            fields_.reject(node, "with a 'file', this must be the name or the number of a column");
        return rows.column(std::to_string(fields_.whole(node, key, 1)));
    }

    const Fields& fields_;
    const toml::table& table_;
};

}  // namespace

Distribution read_distribution(const Fields& fields, const toml::node& node) {
    if (node.is_number()) return constant_at(fields.number(node, "a time"));
    const toml::table& table = fields.table(
        node, R"(expected a number, or a table such as { distribution = "exponential", mean = 1 })");
    using Reader = DistributionReader;
    const std::vector<std::string_view> names{"exponential", "constant", "uniform",  "lognormal",
                                              "triangular",  "gamma",    "empirical"};
    constexpr std::array shapes{&Reader::exponential, &Reader::constant,   &Reader::uniform,
                                &Reader::lognormal,   &Reader::triangular, &Reader::gamma,
                                &Reader::empirical};
    // A rate says that it is exponential, but a mean alone does not.
    if (!table.contains("rate")) fields.required(table, "distribution");
    return std::invoke(shapes.at(fields.choice(table, "distribution", names)), Reader(fields, table));
}

}  // namespace lazywarp::models::queueing
