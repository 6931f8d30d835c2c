find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

add_executable(test_models test_models_main.cpp)
lazywarp_test_options(test_models)
target_link_libraries(test_models PRIVATE test_support)
set_target_properties(test_models PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

foreach(program mistakes mistakes_fused edited_1 edited_2)
    string(REGEX MATCH "^([a-z]+)_?(.*)" parts ${program})
    add_executable(${program} ${CMAKE_MATCH_1}.cpp)
    lazywarp_compile_options(${program})
    target_link_libraries(${program} PRIVATE lazywarp::lazywarp)
    target_compile_definitions(${program} PRIVATE EDITION=${CMAKE_MATCH_2})
    set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
    if(NOT program STREQUAL mistakes_fused)
        target_compile_options(${program} PRIVATE -O0)
    endif()
endforeach()
# As a build that does not take lazywarp's own options would.
target_compile_options(mistakes_fused PRIVATE -O2 -march=native)
set_target_properties(mistakes_fused PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
set_source_files_properties(mistakes.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)

add_executable(own_hdf5 own_hdf5.cpp)
lazywarp_test_options(own_hdf5)
target_link_libraries(own_hdf5 PRIVATE lazywarp_models HDF5::HDF5)
set_target_properties(own_hdf5 PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

add_executable(library_test library_test.cpp)
lazywarp_test_options(library_test)
target_link_libraries(library_test PRIVATE test_support GTest::gtest)
add_test(NAME mpi.library COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 4 $<TARGET_FILE:library_test>)
set_tests_properties(mpi.library PROPERTIES TIMEOUT 300 ENVIRONMENT
    "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1")

include(${PROJECT_SOURCE_DIR}/cmake/doc_programs.cmake)
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/models/examples/*.cpp)
foreach(example ${examples})
    get_filename_component(name ${example} NAME_WE)
    lazywarp_add_user_program(${name} ${example} ${PROJECT_BINARY_DIR}/examples)
endforeach()

# The linter reads the examples here.
add_executable(fixed_examples fixed_examples.cpp)
lazywarp_compile_options(fixed_examples)
target_compile_options(fixed_examples PRIVATE -O0)
target_link_libraries(fixed_examples PRIVATE lazywarp::lazywarp)
set_target_properties(fixed_examples PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md
    ${PROJECT_SOURCE_DIR}/docs/*/*.md)
foreach(page ${pages})
    lazywarp_add_doc_programs(${page})
endforeach()

file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script ${scripts})
    get_filename_component(name ${script} NAME_WE)
    string(REPLACE "test_" "mpi." name ${name})
    add_test(NAME ${name} COMMAND Python3::Interpreter -B -m pytest -q -rs -p no:cacheprovider ${script})
    set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT LAZYWARP_BUILD=${PROJECT_BINARY_DIR})
endforeach()
# The longest start first, so that no core is left idle at the end.
set_tests_properties(mpi.one_answer mpi.faults mpi.placement mpi.processes PROPERTIES COST 60)

# test_compile_errors.py compiles snippets as a user's build would.
set(includes $<TARGET_PROPERTY:lazywarp,INTERFACE_INCLUDE_DIRECTORIES>)
file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/tests/compiler.txt
    CONTENT "${CMAKE_CXX_COMPILER}\n-std=c++20\n-I$<JOIN:$<FILTER:${includes},INCLUDE,.>,\n-I>\n")
