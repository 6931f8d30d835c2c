#include "core/cli/read_design.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/cli/parse.hpp"
#include "core/cli/sweep_range.hpp"

namespace lazywarp::detail {
namespace {

// A result's name may have an equals sign, but a number has none.
Design::Precision parse_precision(const std::string& word) {
    const std::size_t split = word.rfind('=');
    if (split == 0 || split == std::string::npos)
        throw UsageError(
            fmt::format("--precision must be a result and a share, such as mean_wait=0.05, not '{}'", word));
    return {word.substr(0, split), parse_number<double>("precision", word.substr(split + 1), 1e-9, 1)};
}

Design::Sweep parse_sweep(const std::string& word, const std::vector<Design::Sweep>& earlier) {
    const std::size_t split = word.find('=');
    if (split == 0 || split == std::string::npos || split + 1 == word.size())
        throw UsageError(
            fmt::format("--sweep must be a parameter and its values, such as servers=1,2,3, not '{}'", word));
    const std::string values = word.substr(split + 1);
    Design::Sweep sweep{word.substr(0, split),
                        expand_range(values, Design::most_runs).value_or(split_list(values))};
    for (const Design::Sweep& other : earlier) {
        if (other.parameter == sweep.parameter)
            throw UsageError(fmt::format("--sweep names {} twice", sweep.parameter));
    }
    return sweep;
}

void set_baseline(const std::string& word, std::vector<Design::Sweep>& sweeps) {
    const std::size_t split = word.find('=');
    if (split == std::string::npos)
        throw UsageError(fmt::format(
            "--baseline must be a swept parameter and one of its values, such as servers=2, not '{}'", word));
    const std::string name = word.substr(0, split);
    const std::string value = word.substr(split + 1);
    const auto sweep = std::ranges::find(sweeps, name, &Design::Sweep::parameter);
    if (sweep == sweeps.end())
        throw UsageError(fmt::format("--baseline names {}, which no --sweep does", name));
    if (sweep->baseline) throw UsageError(fmt::format("--baseline names {} twice", name));
    const auto found = std::ranges::find_if(
        sweep->words, [&](const std::string& swept) { return is_same_value(swept, value); });
    if (found == sweep->words.end())
        throw UsageError(
            fmt::format("--baseline has {} for {}, which is not among its swept values", value, name));
    sweep->baseline = static_cast<std::size_t>(found - sweep->words.begin());
}

}  // namespace

void read_design(CommandLine& line, Options& options) {
    constexpr std::uint64_t usual_most = 1000;
    Design design;
    if (!line.is_declared("replications")) {
        line.option("replications", "N", "", "Run this often, with the seeds from --seed on",
                    [&](const std::string& word) {
                        design.replications =
                            parse_number<std::uint64_t>("replications", word, 1, Design::most_runs);
                    });
    }
    if (!line.is_declared("precision")) {
        line.repeated("precision", "NAME=R",
                      "Replicate until the 95% interval of this result is within the share R of its mean",
                      [&](const std::string& word) { design.precisions.push_back(parse_precision(word)); });
    }
    if (!line.is_declared("sweep")) {
        line.repeated(
            "sweep", "NAME=A,B",
            "Run for each value, or each of FROM:TO:STEP; if repeated, for all combinations",
            [&](const std::string& word) { design.sweeps.push_back(parse_sweep(word, design.sweeps)); });
    }
    if (!line.is_declared("baseline")) {
        line.repeated("baseline", "NAME=A", "Compare each point of the sweep with this one, seed by seed",
                      [&](const std::string& word) { set_baseline(word, design.sweeps); });
    }
    double points = 1;
    for (const Design::Sweep& sweep : design.sweeps) points *= static_cast<double>(sweep.words.size());
    if (design.replications == 0 && !design.precisions.empty())
        design.replications =
            std::clamp<std::uint64_t>(static_cast<std::uint64_t>(Design::most_runs / points), 2, usual_most);
    if (design.replications == 0 && !design.sweeps.empty()) design.replications = 1;
    if (design.replications == 1 && !design.precisions.empty())
        throw UsageError("--precision needs at least 2 --replications");
    if (const double runs = points * static_cast<double>(design.replications); runs > Design::most_runs)
        throw UsageError(fmt::format("the experiment has {:.0f} runs, which is more than the limit of {}",
                                     runs, Design::most_runs));
    options.design = std::move(design);
}

}  // namespace lazywarp::detail
