// One client gets one answer, and then the server is stopped. That can hang:
//
//   rouse check server.cpp main.cpp
//   rouse check server.cpp main.cpp -- -DMENDED

#include <sys/socket.h>
#include <unistd.h>

#include <cassert>

#include "server.hpp"

int main() {
  const Server server(2);
  const int client = socket(AF_INET, SOCK_STREAM, 0);
  const auto* address = reinterpret_cast<const sockaddr*>(&server.address());
  char answer = 0;
  const bool has_answer = connect(client, address, sizeof(sockaddr_in)) == 0 &&
                          send(client, "a", 1, 0) == 1 && recv(client, &answer, 1, 0) == 1;
  assert(has_answer && answer == 'b');
  close(client);
}
