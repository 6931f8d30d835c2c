find_package(GTest REQUIRED)
include(GoogleTest)

function(lazywarp_test_options target)
    lazywarp_compile_options(${target})
    # Tests take longer to optimise than to run.
    if(LAZYWARP_SANITIZE AND NOT target STREQUAL test_support)
        target_compile_options(${target} PRIVATE -O0)
    else()
        target_compile_options(${target} PRIVATE -O1)
    endif()
endfunction()

add_library(test_support STATIC support/fiber.cpp support/simulated_network.cpp support/test_models.cpp
    support/workshop.cpp support/warehouse.cpp support/shared_models.cpp support/fairground.cpp support/campus.cpp)
lazywarp_test_options(test_support)
set_target_properties(test_support PROPERTIES UNITY_BUILD ON)
target_link_libraries(test_support PUBLIC lazywarp_models)

# Unit and protocol tests. They need no mpirun: their ranks share one process.
# Most of the compiler's time goes into headers, so they are compiled in three units. Names in unnamed namespaces
# must differ within each.
add_executable(unit_tests)
lazywarp_test_options(unit_tests)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS comm/*.cpp gvt/*.cpp core/*.cpp models/*.cpp)
foreach(source ${sources} ${CMAKE_CURRENT_SOURCE_DIR}/support/harness.cpp)
    file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${source})
    if(name MATCHES "^(support|comm|gvt|core/(balance|calendar|engine))/")
        set(unit protocol)
    elseif(name MATCHES "^core/(kernel|model|numbers|placement|process|results|state|stm)/")
        set(unit objects)
    else()
        set(unit runs)
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${unit})
    target_sources(unit_tests PRIVATE ${source})
endforeach()
target_compile_definitions(unit_tests PRIVATE LAZYWARP_SOURCE="${PROJECT_SOURCE_DIR}")
target_link_libraries(unit_tests PRIVATE test_support fmt::fmt HDF5::HDF5 ZLIB::ZLIB GTest::gmock GTest::gtest_main)
if(LAZYWARP_SANITIZE)
    target_compile_definitions(unit_tests PRIVATE LAZYWARP_SANITIZE)
    # The linker keeps the first copy of an inline function, so the optimised objects go before the others.
    target_link_options(unit_tests PRIVATE $<TARGET_OBJECTS:lazywarp_events> $<TARGET_OBJECTS:test_support>
        $<TARGET_OBJECTS:lazywarp_models> $<TARGET_OBJECTS:lazywarp_fabric>
        $<FILTER:$<TARGET_OBJECTS:lazywarp_words>,INCLUDE,command_line>)
endif()
gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600 LABELS unit)

add_subdirectory(end_to_end)
add_subdirectory(bench EXCLUDE_FROM_ALL)
# A test compares the circuit model with this baseline.
add_dependencies(test_models plain_circuit)

include(${PROJECT_SOURCE_DIR}/cmake/lint_together.cmake)
lazywarp_lint_together(lazywarp_program test_models library_test own_hdf5 mistakes
    plain_phold event_sets many_ranks fabric_ranks delayed shapes markets steps)
