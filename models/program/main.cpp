#include "models/models.hpp"

int main(int argc, char** argv) { return lazywarp::main(argc, argv, lazywarp::models::all()); }
