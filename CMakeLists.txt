cmake_minimum_required(VERSION 3.20)

set(version_header include/countdist/core/version.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_header})
file(READ ${version_header} version_text)
string(REGEX REPLACE ".*_MAJOR ([0-9]+).*_MINOR ([0-9]+).*_PATCH ([0-9]+).*" "\\1.\\2.\\3" version "${version_text}")

project(
  countdist
  VERSION ${version}
  DESCRIPTION "Distributions and models for count data"
  LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" countdist_is_top_level)
option(COUNTDIST_BUILD_TESTS "Build the tests" ${countdist_is_top_level})
option(COUNTDIST_BUILD_EXAMPLES "Build the examples" ${countdist_is_top_level})
option(COUNTDIST_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(COUNTDIST_INSTALL "Generate install and package rules" ${countdist_is_top_level})

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
countdist_find_dependencies(find_package REQUIRED)

add_library(countdist INTERFACE)
add_library(countdist::countdist ALIAS countdist)
target_include_directories(countdist INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(countdist INTERFACE cxx_std_20)
# The installed package chooses its Boost target anew, in the project that finds it.
target_link_libraries(countdist INTERFACE Eigen3::Eigen $<BUILD_INTERFACE:${countdist_boost}> Threads::Threads)

include(cmake/compiled.cmake)
countdist_add_compiled(${PROJECT_SOURCE_DIR}/include)

if(COUNTDIST_INSTALL)
  include(cmake/install.cmake)
endif()

if(COUNTDIST_BUILD_TESTS OR COUNTDIST_BUILD_EXAMPLES OR COUNTDIST_BUILD_BENCHMARKS)
  include(cmake/development.cmake)
endif()
if(COUNTDIST_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(COUNTDIST_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(COUNTDIST_BUILD_BENCHMARKS)
  add_subdirectory(tests/bench)
endif()
