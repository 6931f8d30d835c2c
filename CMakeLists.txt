cmake_minimum_required(VERSION 3.20)
project(lazywarp VERSION 0.1.0 DESCRIPTION "Optimistic parallel discrete-event simulation on MPI" LANGUAGES C CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" lazywarp_is_top_level)
option(LAZYWARP_TESTS "Build the tests and benchmarks" ${lazywarp_is_top_level})
option(LAZYWARP_WERROR "Treat warnings as errors" OFF)
option(LAZYWARP_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(LAZYWARP_INVARIANTS "Check the library's own invariants as it runs" ${LAZYWARP_SANITIZE})

if(lazywarp_is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# So that the library can be linked into a shared object, such as a Python module.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(cmake/dependencies.cmake)
include(cmake/compile_options.cmake)

add_library(lazywarp STATIC)
add_library(lazywarp::lazywarp ALIAS lazywarp)
target_compile_features(lazywarp PUBLIC cxx_std_20)
# A fused multiply-add rounds differently, and the answer of a model must not depend on -march.
target_compile_options(lazywarp PUBLIC $<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off>)
target_link_libraries(lazywarp PUBLIC MPI::MPI_CXX Boost::serialization tomlplusplus::tomlplusplus)
target_include_directories(lazywarp SYSTEM PUBLIC $<BUILD_INTERFACE:${PCG_INCLUDE_DIR}>)
foreach(layer comm gvt core)
    target_include_directories(lazywarp PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/${layer}/include>)
endforeach()
include(cmake/library_sources.cmake)

add_subdirectory(models)
include(cmake/install.cmake)

if(LAZYWARP_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
