#include <cassert>
#include <thread>

#include "tickets.hpp"

int main() {
  Tickets tickets;
  int theirs = 0;
  std::thread other([&] { theirs = tickets.take(); });
  const int mine = tickets.take();
  other.join();
  assert(mine != theirs);
}
