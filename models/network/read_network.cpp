#include <fmt/format.h>

#include <cmath>
#include <unordered_map>

#include "models/network/plan.hpp"
#include "models/network/read_distribution.hpp"

namespace lazywarp::models::queueing {
namespace {

/// Routes that sum to within this of 1 are taken to mean 1.
constexpr double rounding = 1e-5;
/// Each station has a plan for each.
constexpr std::size_t most_classes = 256;

class NetworkReader {
public:
    NetworkReader(const Fields& fields, const InputFile& file) : fields_(fields), file_(file) {}

    NetworkPlan read() {
        const toml::table& root = fields_.root();
        fields_.allow_only(root, {"station", "class", "common_random_numbers"});
        if (const toml::node* node = root.get("common_random_numbers")) {
            if (!node->is_boolean()) fields_.reject(*node, "'common_random_numbers' must be true or false");
            network_.has_common_random_numbers = node->value_or(false);
        }
        for (const toml::table* table : tables_in("class")) read_class(*table);
        network_.is_simple = network_.classes.empty() && !network_.has_common_random_numbers;
        if (network_.classes.empty()) network_.classes.emplace_back();

        tables_ = tables_in("station");
        if (tables_.empty()) file_.reject(1, "there is no [[station]]");
        for (const toml::table* table : tables_) read_station(*table);
        for (const Stop stop : network_.all_stops())
            network_.stations[stop.station].stops.push_back(read_stop(stop));
        refuse_timeless_loops();
        return std::move(network_);
    }

private:
    std::vector<const toml::table*> tables_in(const char* key) const {
        std::vector<const toml::table*> tables;
        const toml::node* list = fields_.root().get(key);
        if (list == nullptr) return tables;
        if (!list->is_array_of_tables())
            fields_.reject(*list, fmt::format("each {0} must start with [[{0}]]", key));
        for (const toml::node& node : *list->as_array()) tables.push_back(node.as_table());
        return tables;
    }

    /// No two stations or classes have the same.
    std::string read_name(const toml::table& table, const char* what) {
        const toml::node& node = fields_.required(table, "name");
        std::string name = node.value_or("");
        if (name.empty()) fields_.reject(node, "'name' must be a string that is not empty");
        const auto [twin, is_new] = owners_.try_emplace(name, what, toml_line(table.source()));
        if (!is_new) {
            const auto [other, line] = twin->second;
            fields_.reject(
                node, fmt::format("duplicate name '{}'; the {} at line {} has it too", name, other, line));
        }
        return name;
    }

    void read_class(const toml::table& table) {
        fields_.allow_only(table, {"name", "priority"});
        if (network_.classes.size() == most_classes)
            fields_.reject(table, fmt::format("there are more classes than the limit of {}", most_classes));
        ClassPlan plan{read_name(table, "class")};
        if (const toml::node* priority = table.get("priority"))
            plan.priority = static_cast<int>(fields_.whole(*priority, "priority", -Fields::most_count));
        class_ids_.emplace(plan.name, network_.classes.size());
        network_.classes.push_back(std::move(plan));
    }

    std::uint32_t count(const toml::node& node, std::string_view key, std::int64_t least) const {
        return static_cast<std::uint32_t>(fields_.whole(node, key, least));
    }

    /// From a table with the values under `key`, and `durations`: a list as long, or one number for all.
    Cycle read_cycle(const toml::table& table, std::string_view key) const {
        fields_.allow_only(table, {key, "durations"});
        const std::vector<double> values = fields_.numbers(fields_.required(table, key), key);
        const toml::node& node = fields_.required(table, "durations");
        const std::vector<Time> durations =
            node.is_array() ? fields_.numbers(node, "durations")
                            : std::vector(values.size(), fields_.number(node, "durations"));
        if (durations.size() != values.size())
            fields_.reject(node, fmt::format("there must be as many 'durations' as '{}'", key));
        if (std::ranges::min(durations) == 0) fields_.reject(node, "'durations' must be above 0");
        Cycle cycle(values, durations);
        if (!std::isnormal(cycle.mean()))
            fields_.reject(table, fmt::format("the mean of the '{}' must be above 0, and finite", key));
        return cycle;
    }

    void read_servers(const toml::node& node, StationPlan& station) const {
        if (!node.is_table()) {
            station.servers = count(node, "servers", 1);
            return;
        }
        station.shifts = read_cycle(*node.as_table(), "counts");
        for (const toml::node& shift : *(*node.as_table())["counts"].as_array())
            station.servers = std::max(station.servers, count(shift, "counts", 0));
    }

    StationPlan::Breakdowns read_breakdowns(const toml::node& node) const {
        const toml::table& table =
            fields_.table(node, "'breakdowns' must be a table with the distributions 'up' and 'down'");
        fields_.allow_only(table, {"up", "down"});
        StationPlan::Breakdowns plan{read_distribution(fields_, fields_.required(table, "up")),
                                     read_distribution(fields_, fields_.required(table, "down"))};
        if (plan.up.mean == 0) fields_.reject(node, "with no time 'up', a server could never serve");
        return plan;
    }

    void read_station(const toml::table& table) {
        fields_.allow_only(table, {"name", "servers", "service", "arrivals", "customers", "routes",
                                   "capacity", "when_full", "patience", "breakdowns", "discipline", "class"});
        StationPlan station;
        station.name = read_name(table, "station");
        station.discipline = static_cast<StationPlan::Discipline>(
            fields_.choice(table, "discipline", {"queue", "preemptive", "sharing"}));
        if (const toml::node* servers = table.get("servers")) read_servers(*servers, station);
        if (table.contains("when_full")) fields_.required(table, "capacity");
        if (fields_.choice(table, "when_full", {"lose", "block"}) == 1) {
            station.places = count(*table.get("capacity"), "capacity", 1);
            station.entrance = static_cast<ObjectId>(tables_.size() + network_.blocking_stations.size());
            network_.blocking_stations.push_back(static_cast<ObjectId>(network_.stations.size()));
        } else if (const toml::node* capacity = table.get("capacity")) {
            station.capacity = count(*capacity, "capacity", 1);
        }
        if (const toml::node* patience = table.get("patience"))
            station.patience = read_distribution(fields_, *patience);
        if (const toml::node* node = table.get("breakdowns")) station.breakdowns = read_breakdowns(*node);

        if (station.shifts && station.breakdowns)
            fields_.reject(table, "a station cannot have both shifts and breakdowns");
        if (station.shares() && (station.shifts || station.breakdowns || station.patience))
            fields_.reject(table,
                           "a station that shares its servers cannot have shifts, breakdowns or patience");
        if (const toml::node* classes = table.get("class")) {
            for (const auto& [name, own] :
                 fields_.table(*classes, "'class' must be a table such as { urgent.service = 2 }")) {
                class_named(name, own);
                fields_.allow_only(fields_.table(own, "expected a table such as { service = 2 }"),
                                   {"service", "arrivals", "customers", "routes"});
            }
        }
        if (station.places || station.shares()) network_.is_simple = false;
        station_ids_.emplace(station.name, network_.stations.size());
        network_.stations.push_back(std::move(station));
    }

    std::uint32_t class_named(const toml::key& name, const toml::node& value) const {
        const auto found = class_ids_.find(std::string(name.str()));
        if (found == class_ids_.end())
            fields_.reject(name, value, fmt::format("unknown class '{}'", name.str()));
        return found->second;
    }

    Arrivals read_arrivals(const toml::node& node) const {
        if (node.is_table() && node.as_table()->contains("rates")) {
            const Cycle rates = read_cycle(*node.as_table(), "rates");
            return {rates.mean(), [rates](Random& random, Time now) {
                        return rates.time_after(now, random.exponential(1)) - now;
                    }};
        }
        const Distribution gaps = read_distribution(fields_, node);
        if (gaps.mean == 0) fields_.reject(node, "with no time between arrivals, time could never advance");
        return {1 / gaps.mean, [gaps](Random& random, Time /*now*/) { return gaps.draw(random); }};
    }

    // A class takes the station's service and routes, unless it has its own. The station's own arrivals and
    // customers are of the first class.
    StopPlan read_stop(Stop stop) {
        const toml::table& station = *tables_[stop.station];
        const toml::table* own = station["class"][network_.classes[stop.customer_class].name].as_table();
        const auto inherited = [&](const char* key) {
            return own != nullptr && own->contains(key) ? own->get(key) : station.get(key);
        };
        const auto not_inherited = [&](const char* key) {
            const toml::node* of_class = own != nullptr ? own->get(key) : nullptr;
            const toml::node* of_station = stop.customer_class == 0 ? station.get(key) : nullptr;
            if (of_class != nullptr && of_station != nullptr)
                fields_.reject(*of_class,
                               fmt::format("the station's own '{}' are of this class already", key));
            return of_class != nullptr ? of_class : of_station;
        };

        StopPlan plan;
        const toml::node* service = inherited("service");
        plan.service =
            read_distribution(fields_, service != nullptr ? *service : fields_.required(station, "service"));
        if (const toml::node* arrivals = not_inherited("arrivals")) plan.arrivals = read_arrivals(*arrivals);
        if (const toml::node* customers = not_inherited("customers"))
            plan.customers = count(*customers, "customers", 0);
        customers_ += plan.customers;
        if (customers_ > Fields::most_count)
            fields_.reject(station, fmt::format("the network has more customers than the limit of {}",
                                                Fields::most_count));
        if (const toml::node* routes = inherited("routes")) plan.routes = read_routes(*routes, stop);
        return plan;
    }

    std::vector<StopPlan::Route> read_routes(const toml::node& node, Stop from) const {
        // In the order of the stations, so that a change of names changes no result.
        std::map<Stop, double> chances;
        for (const auto& [name, share] :
             fields_.table(node, "'routes' must be a table such as { disk = 0.3 }")) {
            const auto target = station_ids_.find(std::string(name.str()));
            if (target == station_ids_.end())
                fields_.reject(name, share, fmt::format("unknown station '{}'", name.str()));
            if (!share.is_table()) {
                chances[{target->second, from.customer_class}] = fields_.number(share, name.str());
                continue;
            }
            for (const auto& [new_class, chance] : *share.as_table())
                chances[{target->second, class_named(new_class, chance)}] =
                    fields_.number(chance, new_class.str());
        }

        std::vector<StopPlan::Route> routes;
        double sum = 0;
        for (const auto& [to, chance] : chances) {
            if (chance == 0) continue;
            if (to.station != from.station && network_.stations[to.station].places &&
                network_.stations[from.station].interrupts_service())
                fields_.reject(node,
                               "a station with breakdowns or preemption cannot lead to one that blocks");
            sum += chance;
            routes.push_back({to, sum});
        }
        if (sum > 1 + rounding)
            fields_.reject(node, fmt::format("the routes sum to {:g}, which is above 1", sum));
        if (sum >= 1 - rounding) routes.back().cumulative = 1;
        return routes;
    }

    /// Every stop must lead, by some route, to a service that takes time or out of the network.
    void refuse_timeless_loops() const {
        const std::vector<Stop> stops = network_.all_stops();
        std::vector<std::vector<std::size_t>> sources(stops.size());
        std::vector<bool> escapes(stops.size());
        std::vector<std::size_t> found;
        for (std::size_t index = 0; index < stops.size(); ++index) {
            const StopPlan& plan = network_[stops[index]];
            for (const StopPlan::Route& route : plan.routes)
                sources[network_.index_of(route.to)].push_back(index);
            escapes[index] =
                plan.service.mean > 0 || plan.routes.empty() || plan.routes.back().cumulative < 1;
            if (escapes[index]) found.push_back(index);
        }
        for (std::size_t next = 0; next < found.size(); ++next) {
            for (const std::size_t source : sources[found[next]]) {
                if (!escapes[source]) found.push_back(source);
                escapes[source] = true;
            }
        }
        for (std::size_t index = 0; index < stops.size(); ++index) {
            if (escapes[index]) continue;
            const ObjectId station = stops[index].station;
            fields_.reject(
                *tables_[station],
                fmt::format("from '{}', customers loop for ever through stations with no service time, "
                            "so time could never advance",
                            network_.stations[station].name));
        }
    }

    const Fields& fields_;
    const InputFile& file_;
    NetworkPlan network_;
    /// By station.
    std::vector<const toml::table*> tables_;
    /// By name, what has it, and on which line.
    std::unordered_map<std::string, std::pair<const char*, std::size_t>> owners_;
    std::unordered_map<std::string, ObjectId> station_ids_;
    std::unordered_map<std::string, std::uint32_t> class_ids_;
    std::int64_t customers_ = 0;
};

}  // namespace

NetworkPlan read_network(Model& model) {
    std::map<std::string, double> numbers;
    for (const std::string& name : model.undeclared_parameters()) {
        if (name.find('.') != std::string::npos)
            numbers[name] = model.parameter(name, 0.0, "A number in the file");
    }
    const InputFile file = model.input_file(
        "file", "The network, in TOML. --STATION.KEY X sets a number in it", most_toml_bytes);
    Fields fields(model, file);
    for (const auto& [option, value] : numbers) fields.set(option, value);
    return NetworkReader(fields, file).read();
}

}  // namespace lazywarp::models::queueing
