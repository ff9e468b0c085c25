#include <rouse/rouse.hpp>

#include "tickets.hpp"

ROUSE_SCENARIO("alone", "One customer gets the first ticket") {
  rouse::check(Tickets().take() == FIRST_TICKET);
}

ROUSE_SCENARIO("queue", "Three customers use up three tickets") {
  Tickets tickets;
  rouse::spawn_n("customer", 3, [&] { tickets.take(); }).join();
  rouse::check(tickets.take() == FIRST_TICKET + 3, "a ticket was handed out twice");
}
