#pragma once

// What each framework is given to check. tests/packaging/frameworks.cpp reads their output.

#include <malloc.h>

#include <filesystem>
#include <rouse/testing.hpp>
#include <string>

inline std::string journal = "untouched";

inline void lose_an_update() {
  rouse::Shared<int> count{0, "count"};
  rouse::spawn_n("adder", 2, [&] { ++count; }).join();
  rouse::check(count == 2, "an update was lost");
}

/// Every run must find the global as the test left it.
inline void write_a_global() {
  rouse::check(journal == "untouched");
  journal = std::string(100 + rouse::choose(3), 'x');
  rouse::yield();
}

/// Whether many checks leave the heap, the open files and the global as they were.
inline bool many_calls_leave_no_trace() {
  const auto footprint = [] {
    return std::pair{std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {}),
                     mallinfo2().uordblks};
  };
  const auto explore_often = [] {
    bool is_right = true;
    for (int i = 0; i < 20; ++i)
      is_right =
          is_right && rouse::explore(write_a_global).ok() && !rouse::explore(lose_an_update).ok();
    return is_right;
  };
  // The first round fills malloc's caches, which count as in use.
  const bool is_right = explore_often();
  const auto before = footprint();
  const bool is_right_again = explore_often();
  const auto after = footprint();
  return is_right && is_right_again && after.first == before.first &&
         after.second < before.second + 4096 && journal == "untouched";
}
