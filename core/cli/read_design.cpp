#include "core/cli/read_design.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>

#include "core/cli/parse.hpp"
#include "core/cli/sweep_range.hpp"

namespace lazywarp::detail {
namespace {

// A result's name may have an equals sign, but a number has none, so the last one divides the word.
Design::Precision parse_precision(const std::string& word) {
    // A share of 0 could never be met.
    constexpr double least_share = 1e-9;
    const std::size_t split = word.rfind('=');
    if (split == 0 || split == std::string::npos) {
        throw UsageError(
            fmt::format("--precision must be a result and a share, such as mean_wait=0.05, not '{}'", word));
    }
    return {word.substr(0, split), parse_number<double>("precision", word.substr(split + 1), least_share, 1)};
}

Design::Sweep parse_sweep(const std::string& word, const std::vector<Design::Sweep>& earlier) {
    const std::size_t split = word.find('=');
    if (split == 0 || split == std::string::npos || split + 1 == word.size()) {
        throw UsageError(
            fmt::format("--sweep must be a parameter and its values, such as servers=1,2,3, not '{}'", word));
    }
    const std::string values = word.substr(split + 1);
    Design::Sweep sweep{word.substr(0, split),
                        expand_range(values, Design::most_runs).value_or(split_list(values))};
    for (const Design::Sweep& other : earlier) {
        if (other.parameter == sweep.parameter) {
            throw UsageError(fmt::format("--sweep names {} twice", sweep.parameter));
        }
    }
    return sweep;
}

void set_baseline(const std::string& word, std::vector<Design::Sweep>& sweeps) {
    const std::size_t split = word.find('=');
    if (split == std::string::npos) {
        throw UsageError(fmt::format(
            "--baseline must be a swept parameter and one of its values, such as servers=2, not '{}'", word));
    }
    const std::string name = word.substr(0, split);
    const std::string value = word.substr(split + 1);
    const auto sweep = std::ranges::find(sweeps, name, &Design::Sweep::parameter);
    if (sweep == sweeps.end()) {
        throw UsageError(fmt::format("--baseline names {}, which no --sweep does", name));
    }
    if (sweep->baseline) throw UsageError(fmt::format("--baseline names {} twice", name));
    const auto found = std::ranges::find_if(
        sweep->words, [&](const std::string& swept) { return is_same_value(swept, value); });
    if (found == sweep->words.end()) {
        throw UsageError(
            fmt::format("--baseline has {} for {}, which is not among its swept values", value, name));
    }
    sweep->baseline = static_cast<std::size_t>(found - sweep->words.begin());
}

/// It is a double, as the product may be too large for an integer before the limit has been checked.
double count_points(const Design& design) {
    double points = 1;
    for (const Design::Sweep& sweep : design.sweeps) points *= static_cast<double>(sweep.words.size());
    return points;
}

/// The number of replications where --replications is not given.
std::uint64_t default_replications(const Design& design) {
    // With --precision this is only a limit, which ends an experiment whose interval does not narrow.
    constexpr std::uint64_t most_for_precision = 1000;
    constexpr std::uint64_t least_for_interval = 2;
    if (!design.precisions.empty()) {
        const auto affordable = static_cast<std::uint64_t>(Design::most_runs / count_points(design));
        return std::clamp(affordable, least_for_interval, most_for_precision);
    }
    return design.sweeps.empty() ? 0 : 1;
}

}  // namespace

Design read_design(CommandLine& command_line) {
    Design design;
    if (!command_line.is_declared("replications")) {
        command_line.option("replications", "N", "", "Run this often, with the seeds from --seed on",
                            [&](const std::string& word) {
                                design.replications =
                                    parse_number<std::uint64_t>("replications", word, 1, Design::most_runs);
                            });
    }
    if (!command_line.is_declared("precision")) {
        command_line.repeated(
            "precision", "NAME=R",
            "Replicate until the 95% interval of this result is within the share R of its mean",
            [&](const std::string& word) { design.precisions.push_back(parse_precision(word)); });
    }
    if (!command_line.is_declared("sweep")) {
        command_line.repeated(
            "sweep", "NAME=A,B",
            "Run for each value, or each of FROM:TO:STEP; if repeated, for all combinations",
            [&](const std::string& word) { design.sweeps.push_back(parse_sweep(word, design.sweeps)); });
    }
    if (!command_line.is_declared("baseline")) {
        command_line.repeated("baseline", "NAME=A",
                              "Compare each point of the sweep with this one, seed by seed",
                              [&](const std::string& word) { set_baseline(word, design.sweeps); });
    }
    if (design.replications == 0) design.replications = default_replications(design);
    if (design.replications == 1 && !design.precisions.empty()) {
        throw UsageError("--precision needs at least 2 --replications");
    }
    const double runs = count_points(design) * static_cast<double>(design.replications);
    if (runs > Design::most_runs) {
        throw UsageError(fmt::format("the experiment has {:.0f} runs, which is more than the limit of {}",
                                     runs, Design::most_runs));
    }
    return design;
}

}  // namespace lazywarp::detail
