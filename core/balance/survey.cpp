#include "core/balance/survey.hpp"

#include <algorithm>
#include <cstdint>
#include <span>

#include "comm/collectives.hpp"
#include "core/balance/negligible.hpp"

namespace lazywarp::detail {
namespace {

/// What a rank sends to rank 0 ahead of its samples.
struct SurveyHead {
    std::uint32_t rank;
    std::uint32_t stride;
    std::uint64_t samples;
    /// The share of the time in which it can have a core.
    double speed;
    /// The share of the time in which it was not idle.
    double busy_share;
    /// The time that its engine added to an event.
    double engine_seconds;
};

/// Caps the longest few timings, which may include a time in which the whole rank was not running.
void cap_longest_timings(std::vector<Sampler::Sample>& samples) {
    // With fewer timings, an outlier cannot be told from a slow event.
    constexpr std::size_t least_timings = 16;
    // The cap is a multiple of the timing that comes at this place from the top, or later in a long list.
    constexpr std::ptrdiff_t place_from_top = 3;
    constexpr std::ptrdiff_t timings_per_further_place = 1024;
    constexpr float multiple = 2;

    std::vector<float> timings;
    for (const Sampler::Sample& sample : samples) {
        if (sample.seconds > 0) timings.push_back(sample.seconds);
    }
    if (timings.size() < least_timings) return;
    const auto longest_trusted =
        timings.end() - place_from_top - std::ssize(timings) / timings_per_further_place;
    std::nth_element(timings.begin(), longest_trusted, timings.end());
    const float cap = *longest_trusted * multiple;
    for (Sampler::Sample& sample : samples) sample.seconds = std::min(sample.seconds, cap);
}

/// The share of the time in which a rank can have a core, if it has lacked one for `lost_share`.
double speed_of_rank(double lost_share) {
    // A smaller loss is taken for a passing disturbance, which should not shape a plan.
    constexpr double least_lasting_loss = 0.2;
    // An idle rank gives its core away, so it may seem to have less than one other program would leave it.
    constexpr double most_loss = 0.5;

    if (lost_share < least_lasting_loss) return 1;
    return 1 - std::min(lost_share, most_loss);
}

/// The engine's time for an event: what is left of the rank's working time after the handlers.
double engine_seconds_in(const std::vector<Sampler::Sample>& samples, std::uint32_t stride,
                         double working_seconds) {
    // The handlers' time is an estimate, so the difference may even be negative.
    constexpr double least_seconds = 10e-9;

    double events = negligible_amount;
    double handler_seconds = 0;
    for (const Sampler::Sample& sample : samples) {
        if (sample.seconds == Sampler::Sample::no_event) continue;
        events += stride;
        handler_seconds += stride * double{sample.seconds};
    }
    return std::max((working_seconds - handler_seconds) / events, least_seconds);
}

/// This rank's head and its samples between the two times, which then count from the first.
Bytes encode_own_samples(int rank, Sampler& sampler, const Survey::TimeUse& time_use, Time from, Time to) {
    const std::uint32_t stride = sampler.stride();
    std::vector<Sampler::Sample> samples = sampler.take_list();
    cap_longest_timings(samples);
    const double seconds = time_use.seconds + negligible_amount;
    const double speed = speed_of_rank(time_use.seconds_without_core / seconds);
    const double busy_seconds = std::max(seconds - time_use.idle_seconds, 0.0);
    const double engine_seconds = engine_seconds_in(samples, stride, busy_seconds * speed);

    std::erase_if(samples, [&](const Sampler::Sample& sample) {
        return sample.time < static_cast<float>(from) || sample.time > static_cast<float>(to);
    });
    for (Sampler::Sample& sample : samples) sample.time -= static_cast<float>(from);

    const SurveyHead head{.rank = static_cast<std::uint32_t>(rank),
                          .stride = stride,
                          .samples = samples.size(),
                          .speed = speed,
                          .busy_share = samples.empty() ? 0 : busy_seconds / seconds,
                          .engine_seconds = engine_seconds};
    Bytes bytes(bytes_of(head));
    bytes.append(std::as_bytes(std::span(samples)));
    return bytes;
}

/// Adds the engine's time to each sample. A rank that is mostly idle runs small batches, which make its
/// events seem dear, so no rank is charged more than the busiest.
void add_engine_seconds(Survey& survey, const std::vector<SurveyHead>& heads) {
    const auto busiest = std::ranges::max_element(heads, {}, &SurveyHead::busy_share);
    survey.engine_seconds = busiest->engine_seconds;
    for (std::size_t index = 0; index < heads.size(); ++index) {
        const auto own = static_cast<float>(std::min(heads[index].engine_seconds, survey.engine_seconds));
        for (Sampler::Sample& sample : survey.parts[index].samples) {
            sample.seconds = sample.seconds == Sampler::Sample::no_event ? 0 : sample.seconds + own;
        }
    }
}

}  // namespace

Survey Survey::gather(comm::Transport& transport, Sampler& sampler, const TimeUse& time_use, Time span,
                      Time lookahead) {
    const Time from = span >= least_lookaheads * lookahead ? lookahead : 0;
    const Bytes all =
        comm::concatenate(transport, encode_own_samples(transport.rank(), sampler, time_use, from, span));
    Survey survey;
    if (transport.rank() != 0) return survey;

    survey.span = span - from;
    survey.speeds.resize(static_cast<std::size_t>(transport.size()));
    std::vector<SurveyHead> heads;
    for (ByteReader in(all); !in.empty();) {
        const auto head = in.get<SurveyHead>();
        Part part{static_cast<float>(head.stride), std::vector<Sampler::Sample>(head.samples)};
        in.read(part.samples.data(), head.samples * sizeof(Sampler::Sample));
        heads.push_back(head);
        survey.speeds[head.rank] = head.speed;
        survey.parts.push_back(std::move(part));
    }
    add_engine_seconds(survey, heads);
    return survey;
}

std::size_t Survey::size() const {
    std::size_t samples = 0;
    for (const Part& part : parts) samples += part.samples.size();
    return samples;
}

}  // namespace lazywarp::detail
