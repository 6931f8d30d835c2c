#pragma once

#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/summary.hpp>

#include "core/experiment/point_description.hpp"

// What the ranks of an experiment send each other before and after its runs. Nothing stores these bytes.
namespace lazywarp::detail {

void put_description(Bytes& out, const PointDescription& description);
PointDescription get_description(ByteReader& in);

Bytes encode_summary(const Summary& summary);
Summary decode_summary(ByteView bytes);

}  // namespace lazywarp::detail
