#include <lazywarp/fabric.hpp>

#include "models/models.hpp"

namespace lazywarp::models {

void fabric(Model& model) { lazywarp::fabric::build(model); }

}  // namespace lazywarp::models
