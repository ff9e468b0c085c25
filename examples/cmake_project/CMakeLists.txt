cmake_minimum_required(VERSION 3.22)
project(tickets CXX)

# Either -DROUSE_GIT=URL, or an installed rouse.
if(ROUSE_GIT)
  include(FetchContent)
  FetchContent_Declare(rouse GIT_REPOSITORY ${ROUSE_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(rouse)
else()
  find_package(rouse REQUIRED)
endif()

find_package(Threads REQUIRED)
add_library(tickets src/tickets.cpp)
target_include_directories(tickets PUBLIC include)
target_compile_definitions(tickets PUBLIC FIRST_TICKET=100)
target_link_libraries(tickets PUBLIC Threads::Threads)

enable_testing()
rouse_add_test(program SOURCES tests/program.cpp LIBRARIES tickets OPTIONS --time-limit 1m)
rouse_add_test(scenarios SOURCES tests/scenarios.cpp LIBRARIES tickets)
