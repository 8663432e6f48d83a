# A user's project. SOURCE says where countdist comes from: "package", "subdirectory" or "fetch".
# LIBRARY says which of its targets to link. With STANDALONE_MATH it has Boost::math and no other Boost.
cmake_minimum_required(VERSION 3.20)
project(downstream LANGUAGES CXX)

if(STANDALONE_MATH)
  set(CMAKE_DISABLE_FIND_PACKAGE_Boost ON)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  add_library(boost_math INTERFACE)
  add_library(Boost::math ALIAS boost_math)
  target_compile_definitions(boost_math INTERFACE BOOST_MATH_STANDALONE)
endif()

if(SOURCE STREQUAL "subdirectory")
  add_subdirectory(${LOCATION} countdist)
elseif(SOURCE STREQUAL "fetch")
  include(FetchContent)
  FetchContent_Declare(countdist GIT_REPOSITORY ${LOCATION} GIT_TAG ${REVISION})
  FetchContent_MakeAvailable(countdist)
else()
  find_package(countdist 99 QUIET)
  if(countdist_FOUND)
    message(FATAL_ERROR "countdist claims a version that it does not have")
  endif()
  find_package(countdist 0.1 REQUIRED)
  find_package(countdist 0.3 REQUIRED)
endif()

get_target_property(forced_flags countdist::countdist INTERFACE_COMPILE_OPTIONS)
if(forced_flags OR CMAKE_BUILD_TYPE OR TARGET forecast OR TARGET test_core)
  message(FATAL_ERROR "countdist brought flags, a build type, examples or tests into this project")
endif()

add_executable(downstream main.cpp)
if(countdist_VERSION)
  target_compile_definitions(downstream PRIVATE PACKAGE_MAJOR=${countdist_VERSION_MAJOR}
                             PACKAGE_MINOR=${countdist_VERSION_MINOR} PACKAGE_PATCH=${countdist_VERSION_PATCH})
endif()
target_link_libraries(downstream PRIVATE countdist::${LIBRARY})
