#include "models/fabric/input/choices.hpp"

#include <fmt/format.h>

#include "models/fabric/schemes/schemes.hpp"
#include "models/refuse_unused.hpp"

namespace lazywarp::fabric {
namespace {

/// Reads a parameter that has a unit.
template <class Parser>
auto parsed(Model& model, const std::string& name, const std::string& fallback, const std::string& help,
            Parser parse) {
    const std::string word = model.parameter(name, fallback, help);
    try {
        return parse(word, "--" + name);
    } catch (const BadValue& error) {
        throw UsageError(error.what());
    }
}

/// Most flows are short, and most bytes are in long ones.
SizeDistribution usual_sizes() {
    return SizeDistribution({{1e3, 0}, {1e4, 0.5}, {1e5, 0.8}, {1e6, 0.95}, {5e6, 1}});
}

void require_connected(const Topology& topology, const Routes& routes) {
    if (topology.hosts().size() < 2) throw UsageError("the topology needs at least two hosts");
    if (const auto pair = routes.unconnected_pair(topology)) {
        throw UsageError(
            fmt::format("host {} is unreachable from host {}, so the traffic must come from --flows",
                        pair->second, pair->first));
    }
}

/// The parameters that ask for a workload.
class WorkloadChoice {
public:
    explicit WorkloadChoice(Model& model) : model_(model) {
        std::vector<std::string> names{"none"};
        names.insert(names.end(), Collective::names.begin(), Collective::names.end());
        collective_ = model.choice("collective", names, "A collective that each group of hosts runs");
        group_ =
            model.parameter("group", 0, "For a collective: consecutive hosts in a group, or 0 for all", 0);
        jobs_ = model.file_parameter("jobs", "Collectives, in rows of: collective bytes start hosts");
        schedule_ = model.file_parameter("schedule", "A GOAL schedule, whose rank r is the r-th host");
        if (collective_ == "none") models::refuse_unused(model, {"group"}, "without --collective");
    }

    bool is_made() const { return collective_ != "none" || jobs_ || schedule_; }

    Workload read(const Topology& topology, std::uint64_t bytes) const {
        models::refuse_unused(model_, {"flows", "pattern", "sizes", "load", "duration"},
                              "with --collective, --jobs or --schedule");
        if (collective_ != "none") {
            models::refuse_unused(model_, {"jobs", "schedule"}, "with --collective");
            return in_groups(topology, bytes);
        }
        if (jobs_) {
            models::refuse_unused(model_, {"bytes", "schedule"}, "with --jobs");
            return read_jobs(*jobs_, topology);
        }
        models::refuse_unused(model_, {"bytes"}, "with --schedule");
        return {topology, read_schedule(*schedule_, topology.hosts().size())};
    }

private:
    Workload in_groups(const Topology& topology, std::uint64_t bytes) const {
        const std::vector<NodeId>& hosts = topology.hosts();
        const auto count = static_cast<int>(hosts.size());
        const int size = group_ == 0 ? count : group_;
        if (size < 2 || size > count)
            throw UsageError(fmt::format("--group must be from 2 to the {} hosts, not {}", count, size));
        if (count % size != 0)
            model_.warn(
                fmt::format("groups of {} leave the last {} of {} hosts idle", size, count % size, count));

        const auto kind = std::ranges::find(Collective::names, collective_) - Collective::names.begin();
        const Collective collective{static_cast<Collective::Kind>(kind), bytes,
                                    static_cast<std::uint32_t>(size)};
        Workload workload(topology);
        for (int first = 0; first + size <= count; first += size)
            workload.add(collective, 0, {hosts.begin() + first, hosts.begin() + first + size});
        return workload;
    }

    Model& model_;
    std::string collective_;
    int group_ = 0;
    std::optional<InputFile> jobs_;
    std::optional<InputFile> schedule_;
};

std::string scheme_for_mode(const SettingsFile::Entry& entry) {
    const std::map<std::uint64_t, std::string> names{
        {0, "none"}, {1, "dcqcn"}, {3, "hpcc"}, {7, "timely"}, {8, "dctcp"}};
    const auto found = names.find(whole_in(entry.text, "CC_MODE", 0, ~std::uint32_t{0}));
    if (found == names.end()) {
        throw BadValue(fmt::format(
            "CC_MODE {} is not here; there are 1 (DCQCN), 3 (HPCC), 7 (TIMELY), 8 (DCTCP) and 0 (none)",
            entry.text));
    }
    return found->second;
}

}  // namespace

Traffic choose_traffic(Model& model, SettingsFile& settings, const Topology& topology, const Routes& routes) {
    std::optional<InputFile> flows = model.file_parameter(
        "flows", "A count, and then rows of: source destination priority port bytes start_seconds");
    const std::string pattern = model.choice("pattern", {"poisson", "incast", "permutation", "none"},
                                             "The traffic without a flow file");
    const std::uint64_t bytes =
        parsed(model, "bytes", "1MB",
               "The size of a collective, or of each flow of an incast or a permutation", bytes_in);
    const std::optional<InputFile> sizes =
        model.file_parameter("sizes", "For poisson: rows of bytes and cumulative percent");
    const double load =
        model.parameter("load", 0.3, "For poisson: the share of its link that each host offers", 1e-9, 100);
    const Time duration =
        parsed(model, "duration", "2ms", "For poisson: how long flows go on starting",
               [](const std::string& word, const std::string& what) { return time_in(word, what, 1); });

    const WorkloadChoice workload(model);
    const bool has_flow_file = settings.find("FLOW_FILE") != nullptr;
    if (workload.is_made()) {
        require_connected(topology, routes);
        return Traffic(workload.read(topology, bytes));
    }

    const std::initializer_list<const char*> drawing{"pattern", "bytes", "sizes", "load", "duration"};
    const bool asks_for_drawing =
        std::ranges::any_of(drawing, [&](const char* name) { return model.is_given(name); });
    if (has_flow_file && !flows && !asks_for_drawing) flows = settings.read_file("FLOW_FILE");
    if (flows) {
        models::refuse_unused(model, drawing, "to the flows of a file");
        return read_flows(*flows, topology, routes);
    }
    if (pattern == "none") {
        models::refuse_unused(model, {"bytes", "sizes", "load", "duration"}, "with --pattern none");
        return {std::vector<FlowOrder>(), 0};
    }
    require_connected(topology, routes);
    if (pattern == "poisson") {
        models::refuse_unused(model, {"bytes"}, "without --collective, or --pattern incast or permutation");
        return {sizes ? read_sizes(*sizes) : usual_sizes(), load, duration};
    }
    models::refuse_unused(model, {"sizes", "load", "duration"}, "to an incast or a permutation");
    return pattern == "incast" ? Traffic::incast(topology, bytes)
                               : Traffic::permutation(topology, bytes, model.seed());
}

Scheme choose_scheme(Model& model, SettingsFile& settings, std::vector<Scheme> more) {
    std::vector<Scheme> schemes = std::move(more);
    schemes.insert(
        schemes.end(),
        {{"dcqcn", dcqcn}, {"hpcc", hpcc}, {"dctcp", dctcp}, {"timely", timely}, {"none", no_control}});
    std::vector<std::string> names;
    for (const Scheme& scheme : schemes) {
        if (std::ranges::count(names, scheme.name) > 0)
            throw Error(fmt::format("two schemes are named {}", scheme.name));
        names.push_back(scheme.name);
    }
    std::string name = model.choice("cc", names, "The congestion control");
    const SettingsFile::Entry* mode = settings.find("CC_MODE");
    if (!model.is_given("cc"))
        settings.read("CC_MODE", mode, [&](const auto& entry) { name = scheme_for_mode(entry); });
    for (const Scheme& scheme : schemes) settings.declare_keys_of(scheme);
    return *std::ranges::find(schemes, name, &Scheme::name);
}

std::uint32_t choose_payload(Model& model, SettingsFile& settings) {
    const auto parse = [](const std::string& word, const std::string& what) {
        constexpr std::uint64_t most_bytes = 65'000;
        const std::uint64_t bytes = bytes_in(word, what);
        if (bytes > most_bytes)
            throw BadValue(fmt::format("{} can be at most {}, not {}", what, most_bytes, word));
        return static_cast<std::uint32_t>(bytes);
    };
    std::uint32_t payload = parsed(model, "payload", "1000", "Bytes of data in a packet", parse);
    const std::string key = "PACKET_PAYLOAD_SIZE";
    const SettingsFile::Entry* given = settings.find(key);
    if (!model.is_given("payload"))
        settings.read(key, given, [&](const auto& entry) { payload = parse(entry.text, key); });
    return payload;
}

}  // namespace lazywarp::fabric
