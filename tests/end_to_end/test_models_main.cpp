#include "tests/support/test_models.hpp"

int main(int argc, char** argv) { return lazywarp::main(argc, argv, lazywarp::test::test_models()); }
