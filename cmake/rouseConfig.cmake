include(${CMAKE_CURRENT_LIST_DIR}/rouseTargets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/AddTest.cmake)
