find_package(GTest REQUIRED)
include(GoogleTest)

function(lazywarp_test_options target)
    lazywarp_compile_options(${target})
    # Tests take longer to optimise than to run.
    target_compile_options(${target} PRIVATE -O1)
endfunction()

add_library(test_support STATIC support/fiber.cpp support/simulated_network.cpp support/test_models.cpp
    support/workshop.cpp support/warehouse.cpp support/shared_models.cpp support/fairground.cpp)
lazywarp_test_options(test_support)
target_link_libraries(test_support PUBLIC lazywarp_models)

# Unit and protocol tests. They need no mpirun: their ranks share one process.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS comm/*.cpp gvt/*.cpp core/*.cpp models/*.cpp)
add_executable(unit_tests support/harness.cpp ${sources})
lazywarp_test_options(unit_tests)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)
target_compile_definitions(unit_tests PRIVATE LAZYWARP_SOURCE="${PROJECT_SOURCE_DIR}")
target_link_libraries(unit_tests PRIVATE test_support HDF5::HDF5 GTest::gmock GTest::gtest_main)
gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600 LABELS unit)

add_subdirectory(end_to_end)
add_subdirectory(bench)
