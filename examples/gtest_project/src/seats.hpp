#pragma once

#include <mutex>

class Seats {
 public:
  explicit Seats(int count) : free_(count) {}

  int free() const;
  /// Returns whether there was one.
  bool book();

 private:
  mutable std::mutex mutex_;
  int free_;
};
