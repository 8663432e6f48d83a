find_package(CLI11 REQUIRED)

file(GLOB_RECURSE support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(example_support STATIC ${support_sources})
target_include_directories(example_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(example_support PUBLIC countdist_flags countdist::countdist
                      PRIVATE CLI11::CLI11)

# An example is NAME.cpp, with any further parts in NAME_parts/.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(program IN LISTS programs)
  get_filename_component(name ${program} NAME_WE)
  file(GLOB parts CONFIGURE_DEPENDS ${name}_parts/*.cpp)
  add_executable(${name} ${program} ${parts})
  target_link_libraries(${name} PRIVATE example_support)
endforeach()
