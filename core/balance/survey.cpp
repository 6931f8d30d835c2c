#include "core/balance/survey.hpp"

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

/// A rank's samples follow it.
struct SurveyHead {
    std::uint32_t rank;
    std::uint32_t stride;
    std::uint64_t samples;
    double speed;
    double busy_share;
    double engine_seconds;
};

/// The longest few timings may include a pause of the whole rank.
void trim_timings(std::vector<Sampler::Sample>& samples) {
    std::vector<float> timings;
    for (const Sampler::Sample& sample : samples) {
        if (sample.seconds > 0) timings.push_back(sample.seconds);
    }
    if (timings.size() < 16) return;
    const auto longest = timings.end() - 3 - std::ssize(timings) / 1024;
    std::nth_element(timings.begin(), longest, timings.end());
    for (Sampler::Sample& sample : samples) sample.seconds = std::min(sample.seconds, *longest * 2);
}

Bytes own_part(int rank, Sampler& sampler, const Survey::Spell& spell, Time from, Time to) {
    const std::uint32_t stride = sampler.stride();
    std::vector<Sampler::Sample> samples = sampler.take_list();
    trim_timings(samples);
    double events = 1e-9;
    double handler_seconds = 0;
    for (const Sampler::Sample& sample : samples) {
        if (sample.seconds == Sampler::Sample::no_event) continue;
        events += stride;
        handler_seconds += stride * double{sample.seconds};
    }
    const double seconds = spell.seconds + 1e-9;
    // An idle rank gives its core away, so it may seem to have less than one other program would leave it.
    const double lost = std::min(spell.seconds_without_core / seconds, 0.5);
    const double speed = lost < 0.2 ? 1 : 1 - lost;
    const double busy = std::max(seconds - spell.idle_seconds, 0.0);
    std::erase_if(samples, [&](const Sampler::Sample& sample) {
        return sample.time < static_cast<float>(from) || sample.time > static_cast<float>(to);
    });
    for (Sampler::Sample& sample : samples) sample.time -= static_cast<float>(from);
    Bytes bytes(bytes_of(SurveyHead{static_cast<std::uint32_t>(rank), stride, samples.size(), speed,
                                    samples.empty() ? 0 : busy / seconds,
                                    std::max((busy * speed - handler_seconds) / events, 10e-9)}));
    bytes.append(std::as_bytes(std::span(samples)));
    return bytes;
}

}  // namespace

Survey Survey::gather(comm::Transport& transport, Sampler& sampler, const Spell& spell, Time span,
                      Time lookahead) {
    const Time from = span >= least_lookaheads * lookahead ? lookahead : 0;
    const Bytes all = comm::concatenate(transport, own_part(transport.rank(), sampler, spell, from, span));
    Survey survey;
    if (transport.rank() != 0) return survey;
    survey.span = span - from;
    survey.speeds.resize(static_cast<std::size_t>(transport.size()));
    std::vector<SurveyHead> heads;
    for (ByteReader in(all); !in.empty();) {
        const SurveyHead& head = heads.emplace_back(in.get<SurveyHead>());
        survey.speeds[head.rank] = head.speed;
        Part& part = survey.parts.emplace_back(
            Part{static_cast<float>(head.stride), std::vector<Sampler::Sample>(head.samples)});
        in.read(part.samples.data(), head.samples * sizeof(Sampler::Sample));
    }

    // A rank that is mostly idle runs small batches, which make its events seem dear.
    const auto busiest = std::max_element(
        heads.begin(), heads.end(), [](const auto& a, const auto& b) { return a.busy_share < b.busy_share; });
    survey.engine_seconds = busiest->engine_seconds;
    for (std::size_t index = 0; index < heads.size(); ++index) {
        const auto own = static_cast<float>(std::min(heads[index].engine_seconds, busiest->engine_seconds));
        for (Sampler::Sample& sample : survey.parts[index].samples)
            sample.seconds = sample.seconds == Sampler::Sample::no_event ? 0 : sample.seconds + own;
    }
    return survey;
}

std::size_t Survey::size() const {
    std::size_t samples = 0;
    for (const Part& part : parts) samples += part.samples.size();
    return samples;
}

}  // namespace lazywarp::detail
