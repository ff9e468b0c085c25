// A client that sends a deposit again when it gets no answer. If only the answer was lost, the
// server has already applied it:
//
//   rouse check retry_client.cpp
//   rouse check retry_client.cpp --faults net
//   rouse check retry_client.cpp --faults net -- -DMENDED

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cassert>
#include <thread>

namespace {

struct Deposit {
  int id;
  int amount;
};

int balance = 0;

void apply(const Deposit& deposit) {
#ifdef MENDED
  static int last_id = 0;
  if (deposit.id == last_id) return;
  last_id = deposit.id;
#endif
  balance += deposit.amount;
}

void serve(int listener) {
  for (int client = 0; (client = accept(listener, nullptr, nullptr)) >= 0; close(client)) {
    Deposit deposit{};
    if (recv(client, &deposit, sizeof deposit, MSG_WAITALL) != sizeof deposit) continue;
    apply(deposit);
    send(client, "y", 1, MSG_NOSIGNAL);
  }
}

bool try_to_send(const Deposit& deposit, const sockaddr* address) {
  const int server = socket(AF_INET, SOCK_STREAM, 0);
  char answer = 0;
  const bool is_answered = connect(server, address, sizeof(sockaddr_in)) == 0 &&
                           send(server, &deposit, sizeof deposit, MSG_NOSIGNAL) == sizeof deposit &&
                           recv(server, &answer, 1, 0) == 1;
  close(server);
  return is_answered;
}

}  // namespace

int main() {
  sockaddr_in place{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  auto* address = reinterpret_cast<sockaddr*>(&place);
  socklen_t size = sizeof place;
  const int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, address, size) != 0 || listen(listener, 4) != 0 ||
      getsockname(listener, address, &size) != 0)
    return 2;
  std::thread server(serve, listener);

  const Deposit deposit{.id = 1, .amount = 100};
  while (!try_to_send(deposit, address)) {
  }

  shutdown(listener, SHUT_RDWR);
  server.join();
  assert(balance == deposit.amount);
}
