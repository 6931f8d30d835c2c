#pragma once

#include <fmt/format.h>

#include <sstream>

#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

/// Writes the input files of a fabric, runs it, and reads what it has written.
class FabricLab {
public:
    struct Completion {
        std::string source;
        std::string destination;
        int source_port = 0;
        int port = 0;
        double bytes = 0;
        double start = 0;
        double fct = 0;
        double alone = 0;
    };

    /// Links are lines such as "0 2 100Gbps 1us 0". The switches have the last ids.
    void set_topology(int hosts, int switches, const std::vector<std::string>& links) {
        std::string text = fmt::format("{} {} {}\n", hosts + switches, switches, links.size());
        for (int node = hosts; node < hosts + switches; ++node) text += fmt::format("{} ", node);
        for (const std::string& link : links) text += '\n' + link;
        set_file("topology", text + '\n');
    }
    /// One switch, whose id is the number of hosts.
    void set_star(int hosts, const std::string& link = "100Gbps 1us 0") {
        std::vector<std::string> links;
        links.reserve(static_cast<std::size_t>(hosts));
        for (int host = 0; host < hosts; ++host) links.push_back(fmt::format("{} {} {}", host, hosts, link));
        set_topology(hosts, 1, links);
    }
    void add_flow(int source, int destination, double bytes, Time start = 0, int priority = 3) {
        flows_ +=
            fmt::format("{} {} {} 100 {:.0f} {:.9f}\n", source, destination, priority, bytes, start / 1e9);
        ++flow_count_;
    }
    /// For --topology, --flows, --settings or --sizes.
    void set_file(const std::string& parameter, const std::string& text) {
        files_[parameter] = folder_.write(parameter, text);
    }

    /// The options that name the input files.
    std::string inputs() {
        if (flow_count_ > 0) set_file("flows", fmt::format("{}\n{}", flow_count_, flows_));
        std::string options;
        for (const auto& [parameter, path] : files_) options += fmt::format(" --{} {}", parameter, path);
        return options + ' ';
    }
    Outcome attempt(const std::string& options = "") {
        std::filesystem::remove(path("fct"));
        std::filesystem::remove(path("pfc"));
        return run_model(models::fabric,
                         inputs() + options + " --fct " + path("fct") + " --pfc " + path("pfc"));
    }
    /// It must succeed, and end with every byte accounted for.
    std::map<std::string, double> run(const std::string& options = "") {
        last = attempt(options);
        EXPECT_EQ(last.error, "");
        std::map<std::string, double> results = last.summary.results;
        EXPECT_EQ(results["bytes_sent"],
                  results["bytes_received"] + results["bytes_dropped"] + results["bytes_queued"]);
        return results;
    }

    std::string path(const std::string& name) const { return folder_ / name; }
    std::vector<Completion> completions() const {
        std::vector<Completion> rows;
        std::istringstream text(content_of(path("fct")));
        for (Completion row; text >> row.source >> row.destination >> row.source_port >> row.port >>
                             row.bytes >> row.start >> row.fct >> row.alone;)
            rows.push_back(row);
        return rows;
    }

    Outcome last;

private:
    ScratchFolder folder_;
    std::map<std::string, std::string> files_;
    std::string flows_;
    int flow_count_ = 0;
};

inline const std::vector<std::string> fabric_schemes{"dcqcn", "hpcc", "dctcp", "timely", "none"};

/// In nanoseconds, at 100 Gb/s.
inline constexpr Time time_for_a_byte = 0.08;

}  // namespace lazywarp::test
