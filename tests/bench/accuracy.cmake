include(${CMAKE_CURRENT_LIST_DIR}/distributions.cmake)
