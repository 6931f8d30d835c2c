#pragma once

#include "core/experiment/conclusion.hpp"

// What the ranks of an experiment send each other before and after its runs. Nothing stores these bytes.
namespace lazywarp::detail {

void put_name(Bytes& out, const PointName& name);
PointName get_name(ByteReader& in);

Bytes encode_summary(const Summary& summary);
Summary decode_summary(ByteView bytes);

}  // namespace lazywarp::detail
