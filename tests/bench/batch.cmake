# Stan Math is an optional peer (Debian: r-cran-stanheaders, libtbb-dev).
find_path(COUNTDIST_STAN_DIR stan/math.hpp PATHS /usr/lib/R/site-library/StanHeaders/include)
find_library(COUNTDIST_TBB_LIBRARY tbb)
if(NOT COUNTDIST_STAN_DIR OR NOT COUNTDIST_TBB_LIBRARY)
  message(STATUS "Stan Math was not found: bench_batch runs without it")
  return()
endif()

# Stan adds members to Eigen's classes, so it lives in a library of its own with its symbols hidden.
# It gets our -march, but it is written for C++14.
add_library(stan_peer SHARED batch/stan.cpp)
set_target_properties(stan_peer PROPERTIES CXX_STANDARD 14 CXX_VISIBILITY_PRESET hidden
                                           VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(stan_peer SYSTEM PRIVATE ${COUNTDIST_STAN_DIR})
target_compile_definitions(stan_peer PRIVATE _REENTRANT)
target_compile_options(stan_peer PRIVATE
                       $<TARGET_PROPERTY:countdist_flags,INTERFACE_COMPILE_OPTIONS> -w)
target_link_libraries(stan_peer PRIVATE Eigen3::Eigen Boost::headers ${COUNTDIST_TBB_LIBRARY})
target_link_libraries(bench_batch PRIVATE stan_peer)
target_compile_definitions(bench_batch PRIVATE COUNTDIST_HAS_STAN)
