#include "models/network_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <lazywarp/toml.hpp>
#include <unordered_map>

namespace lazywarp::models {
namespace {

/// Routes that sum to within this of 1 are taken to mean 1.
constexpr double rounding = 1e-5;
constexpr double most_customers = 100'000'000;

class NetworkReader {
public:
    explicit NetworkReader(const InputFile& file) : file_(file), root_(parse_toml(file)) {}

    std::vector<StationPlan> read() {
        allow_only(root_, {"station"});
        const toml::node* list = root_.get("station");
        if (list == nullptr) throw UsageError(file_.path + ":1: there is no [[station]]");
        if (!list->is_array_of_tables()) reject(*list, "each station must start with [[station]]");
        for (const toml::node& node : *list->as_array()) read_station(*node.as_table());
        for (std::size_t index = 0; index < stations_.size(); ++index) read_routes(index);
        refuse_timeless_loops();
        return std::move(stations_);
    }

private:
    [[noreturn]] void reject(const toml::node& node, const std::string& reason) const {
        reject_toml(file_, node.source(), reason);
    }

    void allow_only(const toml::table& table, const std::vector<std::string_view>& keys) const {
        for (const auto& [key, value] : table) {
            if (std::find(keys.begin(), keys.end(), key.str()) != keys.end()) continue;
            reject_toml(file_, key.source(),
                        fmt::format("unknown key '{}'; expected {}", key.str(), fmt::join(keys, ", ")));
        }
    }

    const toml::node& required(const toml::table& table, std::string_view key) const {
        const toml::node* node = table.get(key);
        if (node == nullptr) reject(table, fmt::format("'{}' is missing", key));
        return *node;
    }

    double number(const toml::node& node, std::string_view what) const {
        const double value =
            node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.value_or(-1.0);
        if (!node.is_number() || !(value >= 0) || std::isinf(value)) {
            reject(node, fmt::format("'{}' must be a finite number of at least 0", what));
        }
        return value;
    }

    std::uint32_t count(const toml::table& table, std::string_view key, std::uint32_t least) const {
        const toml::node* node = table.get(key);
        if (node == nullptr) return least;
        const double value = node->is_number() ? node->value_or(-1.0) : -1;
        if (!(value >= least && value <= most_customers) || value != std::floor(value)) {
            reject(*node,
                   fmt::format("'{}' must be a whole number from {} to {:.0f}", key, least, most_customers));
        }
        return static_cast<std::uint32_t>(value);
    }

    Distribution distribution(const toml::node& node) const {
        using Shape = Distribution::Shape;
        const toml::table* table = node.as_table();
        if (table == nullptr)
            reject(node, R"(expected a table such as { distribution = "exponential", mean = 1 })");
        const auto with = [&](Shape shape, const std::vector<std::string_view>& keys) {
            allow_only(*table, keys);
            std::vector<double> values;
            for (const std::string_view key : std::span(keys).subspan(1))
                values.push_back(number(required(*table, key), key));
            values.resize(2);
            return Distribution{shape, values[0], values[1]};
        };
        const toml::node& shape = required(*table, "distribution");
        const std::string name = shape.value_or("");
        if (name == "exponential") return with(Shape::exponential, {"distribution", "mean"});
        if (name == "constant") return with(Shape::constant, {"distribution", "value"});
        if (name == "uniform") {
            const Distribution uniform = with(Shape::uniform, {"distribution", "min", "max"});
            if (uniform.second < uniform.first) reject(node, "'max' is below 'min'");
            return uniform;
        }
        if (name != "lognormal") {
            reject(shape, fmt::format(
                              "unknown distribution '{}'; expected exponential, constant, uniform, lognormal",
                              name));
        }
        const Distribution lognormal = with(Shape::lognormal, {"distribution", "mean", "sd"});
        if (!(lognormal.second < 1e6 * lognormal.first))
            reject(node, "a lognormal 'mean' must be above a millionth of 'sd'");
        return lognormal;
    }

    StationPlan::Breakdowns breakdowns(const toml::node& node) const {
        const toml::table* table = node.as_table();
        if (table == nullptr)
            reject(node, "'breakdowns' must be a table with the distributions 'up' and 'down'");
        allow_only(*table, {"up", "down"});
        const StationPlan::Breakdowns plan{distribution(required(*table, "up")),
                                           distribution(required(*table, "down"))};
        if (plan.up.mean() == 0) reject(node, "with no time 'up', a server could never serve");
        return plan;
    }

    void read_station(const toml::table& table) {
        allow_only(table, {"name", "servers", "service", "arrivals", "customers", "routes", "capacity",
                           "patience", "breakdowns"});
        const toml::node& name = required(table, "name");
        StationPlan station;
        station.name = name.value_or("");
        if (station.name.empty()) reject(name, "'name' must be a string that is not empty");
        const auto [twin, is_new] = ids_.emplace(station.name, stations_.size());
        if (!is_new) {
            reject(name, fmt::format("duplicate name '{}'; the station at line {} has it too", station.name,
                                     toml_line(tables_[twin->second]->source())));
        }
        station.servers = count(table, "servers", 1);
        station.customers = count(table, "customers", 0);
        if ((customers_ += station.customers) > most_customers) {
            reject(table,
                   fmt::format("the network has more customers than the limit of {:.0f}", most_customers));
        }
        station.service = distribution(required(table, "service"));
        if (const toml::node* arrivals = table.get("arrivals")) {
            station.arrivals = distribution(*arrivals);
            if (station.arrivals->mean() == 0)
                reject(*arrivals, "with no time between arrivals, time could never advance");
        }
        if (table.contains("capacity")) station.capacity = count(table, "capacity", 1);
        if (const toml::node* patience = table.get("patience")) station.patience = distribution(*patience);
        if (const toml::node* node = table.get("breakdowns")) station.breakdowns = breakdowns(*node);
        stations_.push_back(std::move(station));
        tables_.push_back(&table);
    }

    void read_routes(std::size_t index) {
        const toml::node* node = tables_[index]->get("routes");
        if (node == nullptr) return;
        if (!node->is_table()) reject(*node, "'routes' must be a table such as { disk = 0.3 }");
        auto& routes = stations_[index].routes;
        for (const auto& [name, share] : *node->as_table()) {
            const auto target = ids_.find(std::string(name.str()));
            if (target == ids_.end())
                reject_toml(file_, name.source(), fmt::format("unknown station '{}'", name.str()));
            if (const double chance = number(share, name.str()); chance > 0)
                routes.push_back({target->second, chance});
        }
        // In the order of the stations, so that a change of names changes no result.
        std::sort(routes.begin(), routes.end(),
                  [](const auto& a, const auto& b) { return a.station < b.station; });
        double sum = 0;
        for (auto& route : routes) route.cumulative = sum += route.cumulative;
        if (sum > 1 + rounding) reject(*node, fmt::format("the routes sum to {:g}, which is above 1", sum));
        if (sum >= 1 - rounding) routes.back().cumulative = 1;
    }

    /// Every station must lead, by some route, to a service that takes time or out of the network.
    void refuse_timeless_loops() const {
        std::vector<std::vector<std::size_t>> sources(stations_.size());
        std::vector<bool> escapes(stations_.size());
        std::vector<std::size_t> found;
        for (std::size_t index = 0; index < stations_.size(); ++index) {
            const StationPlan& station = stations_[index];
            for (const auto& route : station.routes) sources[route.station].push_back(index);
            escapes[index] =
                station.service.mean() > 0 || station.routes.empty() || station.routes.back().cumulative < 1;
            if (escapes[index]) found.push_back(index);
        }
        for (std::size_t next = 0; next < found.size(); ++next) {
            for (const std::size_t source : sources[found[next]]) {
                if (!escapes[source]) found.push_back(source);
                escapes[source] = true;
            }
        }
        const auto trapped =
            static_cast<std::size_t>(std::find(escapes.begin(), escapes.end(), false) - escapes.begin());
        if (trapped == stations_.size()) return;
        reject(*tables_[trapped],
               fmt::format("from '{}', customers loop for ever through stations with no service time, "
                           "so time could never advance",
                           stations_[trapped].name));
    }

    const InputFile& file_;
    toml::table root_;
    std::vector<StationPlan> stations_;
    std::vector<const toml::table*> tables_;
    std::unordered_map<std::string, ObjectId> ids_;
    double customers_ = 0;
};

}  // namespace

Time Distribution::draw(Random& random) const {
    switch (shape) {
    case Shape::exponential:
        return random.exponential(first);
    case Shape::uniform:
        return random.uniform(first, second);
    case Shape::lognormal:
        return random.lognormal(first, second);
    default:
        return first;
    }
}

std::vector<StationPlan> read_network(const InputFile& file) { return NetworkReader(file).read(); }

}  // namespace lazywarp::models
