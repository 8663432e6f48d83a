# A user's project, which takes the library from this checkout as headers only.
cmake_minimum_required(VERSION 3.20)
project(released_manual LANGUAGES CXX)

add_subdirectory(../../.. countdist EXCLUDE_FROM_ALL)
find_package(Catch2 REQUIRED)

# One translation unit, so that each template is compiled once.
file(GLOB pages *.cpp 695846f/*.cpp)
add_executable(manual ${pages})
set_target_properties(manual PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(manual PRIVATE ../..)
target_link_libraries(manual PRIVATE countdist::countdist)
# A page may name a value just to show what it is.
target_compile_options(manual PRIVATE -O0 -Wall -Wextra -Wconversion -Wshadow -Werror -Wno-unused-variable)

if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  target_link_libraries(manual PRIVATE Catch2::Catch2WithMain)
else()
  target_sources(manual PRIVATE ../../support/main.cpp)
  set_source_files_properties(../../support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  target_link_libraries(manual PRIVATE Catch2::Catch2)
endif()
