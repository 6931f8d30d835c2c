#include "models/fabric/schemes/schemes.hpp"

namespace lazywarp::fabric {
namespace {

/// Every flow sends at its line rate, so only PFC or a window holds it back.
struct LineRate {
    static void on_ack(Flow& /*flow*/, const Ack& /*ack*/) {}
};

}  // namespace

Control no_control(Settings& /*settings*/) { return Control(LineRate{}); }

}  // namespace lazywarp::fabric
