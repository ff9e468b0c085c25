// An ordinary program, which knows nothing of rouse. In this folder:
//
//   rouse check pool.cpp main.cpp                           proves it
//   rouse check pool.cpp main.cpp -- -DSTOP_WITHOUT_LOCK    shows the shutdown bug
//   rouse check pool.cpp main.cpp --arg 1 --arg 3           1 worker and 3 tasks

#include <cassert>
#include <cstdlib>
#include <future>
#include <iostream>
#include <vector>

#include "pool.hpp"

int main(int argc, char** argv) {
  const int workers = argc > 1 ? std::atoi(argv[1]) : 2;
  const int tasks = argc > 2 ? std::atoi(argv[2]) : 2;

  Pool pool{workers};
  std::vector<std::future<int>> squares;
  squares.reserve(tasks);
  for (int n = 0; n < tasks; ++n) squares.push_back(pool.submit([n] { return n * n; }));

  for (int n = 0; n < tasks; ++n) {
    const int square = squares[n].get();
    std::cout << n << " squared is " << square << "\n";
    assert(square == n * n);
  }
}
