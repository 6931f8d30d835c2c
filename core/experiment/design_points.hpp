#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/experiment/experiment.hpp"
#include "core/experiment/point_description.hpp"
#include "core/experiment/run_record.hpp"

namespace lazywarp::detail {

/// The points of an experiment, which are all combinations of the swept values. The last sweep varies
/// fastest. It checks them before any run, and makes the job for each run.
class DesignPoints {
public:
    /// Collective: has the model's set-up try each point, and throws if it refuses one.
    DesignPoints(comm::Transport& transport, const Job& whole, JobSource& source);

    const std::vector<PointDescription>& descriptions() const { return descriptions_; }
    bool has_warm_up() const { return whole_.options.warm_up > 0; }
    /// The job for one run, which writes no file and shows no progress and no log.
    Job job(const RunNumber& number, int ranks);
    /// Collective: throws unless the model has this result, at one of a sample of the points.
    void require_result(const std::string& wanted);

private:
    /// The word of each swept parameter at this point.
    std::vector<std::string> words_of(std::uint64_t point) const;
    /// Collective: the results of a short trial at this point, or nothing if that has failed or was stopped.
    std::optional<std::map<std::string, double>> try_results(std::uint64_t point, const std::string& wanted);
    /// Sets the model up at this point. Throws if it refuses, or could not run within an experiment.
    PointDescription try_point(std::uint64_t point);
    std::string identity_of(const Job& trial) const;
    void require_placement_to_fit(const Job& trial);

    comm::Transport& transport_;
    const Job& whole_;
    const Design& design_;
    JobSource& source_;
    std::vector<PointDescription> descriptions_;
    /// The number of objects that the file of --load-placement is known to place.
    std::optional<ObjectId> objects_placed_;
};

}  // namespace lazywarp::detail
