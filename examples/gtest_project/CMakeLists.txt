cmake_minimum_required(VERSION 3.22)
project(seats CXX)

find_package(GTest REQUIRED)
enable_testing()

add_library(seats src/seats.cpp)
target_include_directories(seats PUBLIC src)

add_executable(seats_test tests/seats_test.cpp)
target_link_libraries(seats_test PRIVATE seats GTest::gtest_main)
add_test(NAME seats_test COMMAND seats_test)
