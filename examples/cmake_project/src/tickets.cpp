#include "tickets.hpp"

int Tickets::take() {
  const int ticket = next_.load();
  next_.store(ticket + 1);  // the bug: fetch_add would do both in one step
  return ticket;
}
