find_package(Catch2 REQUIRED)

if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  add_library(test_main INTERFACE)
  target_link_libraries(test_main INTERFACE Catch2::Catch2WithMain)
else()
  add_library(test_main STATIC support/main.cpp)
  target_link_libraries(test_main PUBLIC Catch2::Catch2 PRIVATE countdist_flags)
  target_compile_options(test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
endif()

# One program per folder, built as one translation unit so that each template is compiled once.
function(countdist_add_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(test_${folder} ${sources})
  set_target_properties(test_${folder} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(test_${folder} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(test_${folder} PRIVATE COUNTDIST_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test_${folder} PRIVATE countdist::countdist countdist_flags test_main ${ARGN})
  add_test(NAME ${folder} COMMAND test_${folder})
endfunction()

# Release's -O3 doubles the time to compile and tests nothing more.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

foreach(folder core sampling distributions likelihood scoring hmm ar1 regression)
  countdist_add_tests(${folder})
endforeach()

if(COUNTDIST_BUILD_EXAMPLES)
  countdist_add_tests(examples example_support)
endif()
