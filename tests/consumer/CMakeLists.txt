# The build that `./dev lint` and `./dev sanitize` use. It is the manual's own example of FetchContent, with the
# README's model, so that one build of the library serves to check that too.
cmake_minimum_required(VERSION 3.20)
project(consumer CXX)

get_filename_component(checkout ${PROJECT_SOURCE_DIR}/../.. ABSOLUTE)
set(folder ${PROJECT_BINARY_DIR}/ping)

# Writes the first block of code on a page that matches `pattern`.
function(extract page pattern file)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${checkout}/${page})
    file(READ ${checkout}/${page} text)
    string(REGEX MATCH "```${pattern}```" block "${text}")
    file(CONFIGURE OUTPUT ${folder}/${file} CONTENT "@CMAKE_MATCH_1@" @ONLY)
endfunction()

extract(README.md "cpp\n([^`]*)" ping.cpp)
extract(docs/guides/installing.md "cmake\n([^`]*FetchContent[^`]*)" CMakeLists.txt)

set(FETCHCONTENT_SOURCE_DIR_LAZYWARP ${checkout})
add_subdirectory(${folder} ping/build)
set_target_properties(ping PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
