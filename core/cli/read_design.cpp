#include "core/cli/read_design.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/cli/parse.hpp"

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
    Design::Sweep sweep{word.substr(0, split), split_list(word.substr(split + 1))};
    for (const Design::Sweep& other : earlier) {
        if (other.parameter == sweep.parameter)
            throw UsageError(fmt::format("--sweep names {} twice", sweep.parameter));
    }
    return sweep;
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
            "sweep", "NAME=A,B", "Run for each value of this parameter; if repeated, for all combinations",
            [&](const std::string& word) { design.sweeps.push_back(parse_sweep(word, design.sweeps)); });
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
