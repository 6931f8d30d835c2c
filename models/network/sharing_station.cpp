#include "models/network/sharing_station.hpp"

namespace lazywarp::models {

void SharingStation::start(Context& ctx) {
    queueing::await_end_of_warm_up(ctx);
    queueing::start_customers(ctx);
}

double SharingStation::speed(const Scope& scope) const {
    return std::min(queueing::plan_of(scope).servers / static_cast<double>(guests_.size()), 1.0);
}

void SharingStation::catch_up(const Scope& scope) {
    served_ = guests_.empty() ? 0 : served_ + (scope.now() - served_until_) * speed(scope);
    served_until_ = scope.now();
}

void SharingStation::await_next_end(Context& ctx) {
    const auto number = static_cast<double>(guests_.size());
    number_.set(ctx.now(), number);
    busy_.set(ctx.now(), std::min<double>(number, queueing::plan_of(ctx).servers));
    if (guests_.empty()) return;
    const double left = std::max(guests_.front().done_at - served_, 0.0);
    timer_.set(ctx, ctx.now() + left / speed(ctx), ServiceEnd{});
}

bool SharingStation::admit(ProcessContext& ctx, Time service) {
    if (guests_.size() == queueing::plan_of(ctx).capacity) {
        ++lost_;
        return false;
    }
    catch_up(ctx);
    guests_.push_back({served_ + service, ctx.now() + service, ctx.me()});
    std::ranges::push_heap(guests_, is_later);
    await_next_end(ctx);
    return true;
}

void SharingStation::on(Context& ctx, ServiceEnd end) {
    if (!timer_.expires(ctx, end)) return;
    catch_up(ctx);
    std::ranges::pop_heap(guests_, is_later);
    const Guest guest = guests_.back();
    guests_.pop_back();
    ctx.interrupt(guest.process);
    const Time wait = std::max(ctx.now() - guest.earliest_end, 0.0);
    waits_.add(wait);
    wait_quantiles_.add(wait);
    ++ended_;
    await_next_end(ctx);
}

void SharingStation::on(Context& ctx, WarmUpEnd /*end*/) {
    number_.reset(ctx.now());
    busy_.reset(ctx.now());
    waits_.reset();
    wait_quantiles_.reset();
    ended_ = 0;
    lost_ = 0;
}

void SharingStation::finish(Report& report) const {
    const queueing::StationPlan& plan = queueing::plan_of(report);
    const std::string prefix = plan.name + '.';
    const Time span = number_.span(report.now());
    const auto rate_of = [&](std::uint64_t count) {
        return span > 0 ? static_cast<double>(count) / span : 0;
    };
    report.mean(prefix + "utilization", busy_.mean(report.now()) / plan.servers);
    report.sum(prefix + "throughput", rate_of(ended_));
    report.sum(prefix + "lost", rate_of(lost_));
    report.mean(prefix + "mean_number", number_);
    report.mean(prefix + "mean_wait", waits_);
    report.quantiles(prefix + "wait", wait_quantiles_);
}

}  // namespace lazywarp::models
