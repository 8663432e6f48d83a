find_package(Catch2 REQUIRED)

if(TARGET Catch2::Catch2WithMain)
  add_library(test_main INTERFACE)
  target_link_libraries(test_main INTERFACE Catch2::Catch2WithMain)
else()
  add_library(test_main STATIC support/main.cpp)
  target_link_libraries(test_main PUBLIC Catch2::Catch2 PRIVATE countdist_flags)
  target_compile_options(test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
endif()

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
list(FILTER pages EXCLUDE REGEX "/ceres.md$")  # It needs Ceres, so .ci/autodiff tests it.
string(REPLACE ";" "," page_list "${pages}")
add_custom_command(
  OUTPUT snippets.cpp
  COMMAND ${CMAKE_COMMAND} -DPAGES=${page_list} -DOUTPUT=snippets.cpp -P ${CMAKE_CURRENT_SOURCE_DIR}/docs/extract.cmake
  DEPENDS ${pages} docs/extract.cmake
  VERBATIM)

# The program test_NAME holds the tests of some folders or files. It is one translation unit, so that each
# template is compiled once. LEVEL is its -O in a release build.
function(countdist_test_program name level)
  set(sources "")
  foreach(folder IN LISTS ARGN)
    file(GLOB own CONFIGURE_DEPENDS ${folder}/*.cpp ${folder}.cpp)
    list(APPEND sources ${own})
  endforeach()
  if(docs IN_LIST ARGN)
    list(APPEND sources ${CMAKE_CURRENT_BINARY_DIR}/snippets.cpp)
  endif()
  add_executable(test_${name} ${sources})
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(test_${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(test_${name} PRIVATE COUNTDIST_SOURCE_DIR="${PROJECT_SOURCE_DIR}" CATCH_CONFIG_FAST_COMPILE)
  target_compile_options(test_${name} PRIVATE $<$<AND:$<CXX_COMPILER_ID:GNU,Clang>,$<CONFIG:Release>>:-O${level}>)
  target_link_libraries(test_${name} PRIVATE countdist_own test_main)
endfunction()

# The library's tests run as two programs. A folder's own program is built on request only.
set(models ar1 structural forecaster pooling hmm regression storage docs)
set(basics core sampling distributions likelihood scoring)
foreach(group models basics)
  countdist_test_program(${group} 1 ${${group}})
  add_test(NAME ${group} COMMAND test_${group})
  foreach(folder IN LISTS ${group})
    countdist_test_program(${folder} 2 ${folder})
    set_target_properties(test_${folder} PROPERTIES EXCLUDE_FROM_ALL ON)
  endforeach()
endforeach()

# What runs through the code that is compiled for each width of register.
countdist_test_program(kernels 2 likelihood/batch likelihood/dispatch likelihood/expectations likelihood/log_tails
                       hmm/fitting hmm/recursions regression/network sampling/draws forecaster/smoother)
set_target_properties(test_kernels PROPERTIES EXCLUDE_FROM_ALL ON)

# The files that have a case for the thread sanitizer.
set(threaded "")
foreach(folder IN LISTS models basics)
  file(GLOB sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${folder}/*.cpp)
  foreach(source IN LISTS sources)
    file(STRINGS ${source} tagged REGEX "\\[threads\\]" LIMIT_COUNT 1)
    if(tagged)
      string(REPLACE ".cpp" "" source ${source})
      list(APPEND threaded ${source})
    endif()
  endforeach()
endforeach()
countdist_test_program(threads 2 ${threaded})
set_target_properties(test_threads PROPERTIES EXCLUDE_FROM_ALL ON)

# Every family in every model.
countdist_test_program(pairings 2 pairings)
add_test(NAME pairings COMMAND test_pairings)

if(COUNTDIST_BUILD_EXAMPLES)
  # What the examples share, and then the programs themselves, run as a user would.
  foreach(folder examples programs)
    countdist_test_program(${folder} 0 ${folder})
    target_link_libraries(test_${folder} PRIVATE example_support)
    add_test(NAME ${folder} COMMAND test_${folder})
  endforeach()
  target_compile_definitions(test_programs PRIVATE COUNTDIST_EXAMPLES_DIR="$<TARGET_FILE_DIR:forecast>")
  add_dependencies(test_programs ${countdist_examples})
  if(COUNTDIST_MPI_LAUNCHER)
    target_compile_definitions(test_programs PRIVATE COUNTDIST_MPI_LAUNCHER="${COUNTDIST_MPI_LAUNCHER}")
    # Open MPI refuses root, as in a container, and more ranks than cores, unless told.
    set_property(TEST programs PROPERTY ENVIRONMENT OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
                                        OMPI_MCA_rmaps_base_oversubscribe=1
                                        PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)
  endif()
endif()
