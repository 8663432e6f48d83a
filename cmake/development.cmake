# Settings for our own tests, examples and benchmarks. None of them reaches a user's targets.
include(CheckCXXCompilerFlag)

set(COUNTDIST_ARCH native CACHE STRING "Value of -march for our own programs; empty for none")
set(COUNTDIST_SANITIZE "" CACHE STRING "Value of -fsanitize for our own programs")
option(COUNTDIST_WERROR "Treat warnings in our own programs as errors" OFF)
option(COUNTDIST_HEADER_ONLY "Build our own programs without countdist::compiled" OFF)

if(countdist_is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Release's -O3 takes much longer to compile, and the hot loops are vectorised by hand.
set(countdist_release_flags "${CMAKE_CXX_FLAGS_RELEASE}")
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_library(countdist_flags INTERFACE)
target_compile_features(countdist_flags INTERFACE cxx_std_20)
# Some presets optimise. NDEBUG still turns the assertions off.
target_compile_definitions(countdist_flags INTERFACE COUNTDIST_ASSERTIONS)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(countdist_flags INTERFACE -Wall -Wextra -Wpedantic -Wconversion -Wshadow
                                                   $<$<BOOL:${COUNTDIST_WERROR}>:-Werror>)
  if(COUNTDIST_ARCH)
    string(MAKE_C_IDENTIFIER "countdist_has_${COUNTDIST_ARCH}" has_arch)
    check_cxx_compiler_flag(-march=${COUNTDIST_ARCH} ${has_arch})
    if(${has_arch})
      target_compile_options(countdist_flags INTERFACE -march=${COUNTDIST_ARCH})
    else()
      message(WARNING "The compiler has no -march=${COUNTDIST_ARCH}; building without it")
    endif()
  endif()
  if(COUNTDIST_SANITIZE)
    target_compile_options(countdist_flags INTERFACE -fsanitize=${COUNTDIST_SANITIZE}
                                                     -fno-sanitize-recover=all)
    target_link_options(countdist_flags INTERFACE -fsanitize=${COUNTDIST_SANITIZE})
  endif()
endif()

# What each of our programs links: the library, one way or the other, and the flags.
add_library(countdist_own INTERFACE)
target_link_libraries(countdist_own INTERFACE countdist_flags
                      $<IF:$<BOOL:${COUNTDIST_HEADER_ONLY}>,countdist::countdist,countdist::compiled>)
target_link_libraries(countdist_compiled PRIVATE countdist_flags)
