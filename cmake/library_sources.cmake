# The library's sources. Most of the compiler's time goes into other libraries' headers, so several folders are
# compiled as one unit, and only the code that events pass through is optimised fully.

# A part of the library, with its own level of optimisation.
function(lazywarp_add_part target level)
    add_library(${target} OBJECT)
    lazywarp_add_folders(${target} ${ARGN})
    lazywarp_compile_options(${target})
    target_compile_features(${target} PRIVATE cxx_std_20)
    if(CMAKE_CXX_FLAGS_RELEASE MATCHES "-O3")
        target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:${level}>)
    endif()
    if(LAZYWARP_SANITIZE AND NOT level STREQUAL -O3)
        target_compile_options(${target} PRIVATE -O0) # which compiles three times as fast with the sanitizers
    endif()
    target_include_directories(${target} PRIVATE ${PROJECT_BINARY_DIR}/generated)
    target_include_directories(${target} SYSTEM PRIVATE ${PCG_INCLUDE_DIR} ${METIS_INCLUDE_DIR} ${DEFLATE_INCLUDE_DIR})
    foreach(layer comm gvt core)
        target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/${layer}/include)
    endforeach()
    target_link_libraries(${target} PRIVATE MPI::MPI_CXX Boost::serialization tomlplusplus::tomlplusplus fmt::fmt
        HDF5::HDF5 ZLIB::ZLIB CLI11::CLI11 nlohmann_json::nlohmann_json)
    target_sources(lazywarp PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

lazywarp_add_part(lazywarp_words -Og core/cli+core/format/json+core/tools/json core/experiment)
target_compile_definitions(lazywarp_words PRIVATE LAZYWARP_VERSION="${PROJECT_VERSION}")
if(LAZYWARP_SANITIZE)
    # Every rank of every test parses a command line, which would take half of their time if it were not optimised.
    set_source_files_properties(core/cli/command_line.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O1)
endif()
lazywarp_add_part(lazywarp_files -O2
    core/format+core/input+core/parallel_io+core/tools+core/tracing
    core/balance+core/checkpoint+core/diagnosis+core/job+core/log+core/run)
lazywarp_add_part(lazywarp_events -O3
    core/calendar+core/engine+core/engine/conservative+core/engine/sequential+core/engine/synchronous
    core/context+core/kernel+core/memory+core/process+core/state+core/stm
    core/kinds+core/model+core/numbers+core/placement+core/results
    core/engine/parallel+core/engine/timewarp+core/engine/timewarp/plain)

lazywarp_add_folders(lazywarp comm+gvt)
lazywarp_compile_options(lazywarp)
target_link_libraries(lazywarp PRIVATE fmt::fmt HDF5::HDF5 ZLIB::ZLIB ${METIS_LIBRARY} ${DEFLATE_LIBRARY})
if(ICONV_LIBRARY)
    target_link_libraries(lazywarp PRIVATE ${ICONV_LIBRARY})
endif()

# The report's modules become strings in the library, each after those that it imports.
set(modules "")
foreach(name parts run_plots model_plots record_plots page)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS core/python/lazywarp/report/${name}.py)
    file(READ core/python/lazywarp/report/${name}.py script)
    string(APPEND modules "\"${name}\", R\"python(${script})python\",\n")
endforeach()
file(CONFIGURE OUTPUT generated/report_modules.inc CONTENT "@modules@" @ONLY)
