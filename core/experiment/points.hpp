#pragma once

#include "core/experiment/conclusion.hpp"
#include "core/experiment/experiment.hpp"

namespace lazywarp::detail {

/// All combinations of the swept values. The last sweep varies fastest.
class Points {
public:
    /// Collective: has the model's set-up try each, and throws if it refuses one.
    Points(comm::Transport& transport, const Job& whole, JobSource& source);

    const std::vector<PointName>& names() const { return names_; }
    bool has_warm_up() const { return whole_.options.warm_up > 0; }
    /// For one run, which writes no file and shows no progress.
    Job job(const RunNumber& number, int ranks);
    /// Collective: throws unless the model has this result, at one of several points.
    void require_result(const std::string& wanted);

private:
    std::vector<std::string> words_of(std::uint64_t point) const;
    std::optional<std::map<std::string, double>> try_results(std::uint64_t point, const std::string& wanted);
    PointName try_point(std::uint64_t point);
    void require_placement_to_fit(const Job& trial);

    comm::Transport& transport_;
    const Job& whole_;
    const Design& design_;
    JobSource& source_;
    std::vector<PointName> names_;
    /// The number of objects that the file of --load-placement is known to place.
    std::optional<ObjectId> objects_placed_;
};

}  // namespace lazywarp::detail
