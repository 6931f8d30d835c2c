#pragma once

// All that a model needs. To run one on a communicator of your own, include <lazywarp/run.hpp> as well.

#include <lazywarp/context.hpp>
#include <lazywarp/detail/describe.hpp>
#include <lazywarp/main.hpp>
#include <lazywarp/members.hpp>
#include <lazywarp/model.hpp>
#include <lazywarp/report.hpp>
#include <lazywarp/timer.hpp>

namespace lw = lazywarp;
