#pragma once

#include <atomic>

/// Hands out each number once.
class Tickets {
 public:
  int take();

 private:
  std::atomic<int> next_{FIRST_TICKET};
};
