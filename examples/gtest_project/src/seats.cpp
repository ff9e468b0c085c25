#include "seats.hpp"

int Seats::free() const {
  const std::lock_guard lock(mutex_);
  return free_;
}

bool Seats::book() {
  if (free() == 0) return false;
  const std::lock_guard lock(mutex_);
  --free_;
  return true;
}
