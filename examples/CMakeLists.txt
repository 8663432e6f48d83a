# One translation unit per target compiles each template once.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# These do next to nothing for each row of a file or point of a plot, so they need no optimiser.
set(unoptimised command.cpp progress.cpp seasons.cpp input/roles.cpp input/series.cpp input/timing.cpp
                output/outputs.cpp output/report.cpp)
list(TRANSFORM unoptimised PREPEND support/)
add_library(example_unoptimised OBJECT ${unoptimised})
target_include_directories(example_unoptimised PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(example_unoptimised PRIVATE countdist::countdist countdist_flags)
target_compile_options(example_unoptimised PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

# No source of support/ includes Eigen or needs the compiled library; what does is inline.
file(GLOB_RECURSE optimised RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS support/*.cpp)
list(REMOVE_ITEM optimised ${unoptimised})
add_library(example_support STATIC ${optimised} $<TARGET_OBJECTS:example_unoptimised>)
target_include_directories(example_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(example_support PUBLIC countdist::countdist countdist_flags)

# An example is NAME.cpp, with any further parts in NAME_parts/.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(program IN LISTS programs)
  get_filename_component(name ${program} NAME_WE)
  file(GLOB parts CONFIGURE_DEPENDS ${name}_parts/*.cpp)
  add_executable(${name} ${program} ${parts})
  # The linker keeps the first copy of a template, so the unoptimised object must come last.
  target_link_libraries(${name} PRIVATE $<$<NOT:$<BOOL:${COUNTDIST_HEADER_ONLY}>>:countdist::compiled>
                                        example_support)
  list(APPEND names ${name})
endforeach()
set(countdist_examples ${names} PARENT_SCOPE)

# With MPI, `mpirun -n N demand ...` shares out the work. The library itself never needs it.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(MPI_CXX_FOUND)
  target_link_libraries(demand PRIVATE MPI::MPI_CXX)
  target_compile_definitions(demand PRIVATE COUNTDIST_WITH_MPI)
  if(MPIEXEC_EXECUTABLE)
    set(COUNTDIST_MPI_LAUNCHER "${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2" PARENT_SCOPE)
  endif()
endif()
