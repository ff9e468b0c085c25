cmake_minimum_required(VERSION 3.22)
project(released C CXX)

find_package(rouse 0.1 REQUIRED)
enable_testing()

add_library(tally tally.c)
rouse_add_test(program SOURCES program.c LIBRARIES tally OPTIONS --spurious 0 --time-limit 1m)
rouse_add_test(scenarios SOURCES scenarios.cpp)

add_executable(unit unit.cpp)
target_link_libraries(unit PRIVATE rouse::rouse)
add_test(NAME unit COMMAND unit)

add_library(headers OBJECT headers.cpp)
target_link_libraries(headers PRIVATE rouse::api)

add_test(NAME catalogue COMMAND rouse::cli check lost-wakeup --semantics hoare)
