// Programs that could show wrong what a large search assumes of the system: that calls on different
// files commute, and that the numbers of descriptors do not matter. Threads talk over pipes and
// sockets, and the main thread claims that one thing which they may see never happens.

#include <array>

#include "core/base/text.hpp"
#include "plan.hpp"

namespace generated {

Sample make_conversation(Dice& dice) {
  // Each gives a small number. {ends} is one of two pairs of descriptors.
  constexpr std::array calls{
      "write({ends}[1], \"a\", 1)",
      "write({ends}[1], \"b\", 1)",
      "(read({ends}[0], &letter, 1) == 1 ? letter - 'a' + 1 : 0)",
      "(read({ends}[0], &letter, 1) == 1 ? letter - 'a' + 1 : 0)",
      "(look = {{ends}[0], POLLIN, 0}, poll(&look, 1, 0))",
      "(look = {{ends}[0], POLLIN, 0}, write({ends}[1], \"a\", 1), poll(&look, 1, 0))",
      "(close(eventfd(0, 0)), 0)",
      "(own = open(\"/tmp/only\", O_CREAT | O_EXCL | O_WRONLY, 0600), own >= 0 && close(own) == 0)",
      "(unlink(\"/tmp/only\") == 0)",
      "(own = socket(AF_INET, SOCK_STREAM, 0), connect(own, (sockaddr*)&address, sizeof address), "
      "write(own, \"{letter}\", 1))",
      "(own = accept(listener, nullptr, nullptr), own >= 0 && recv(own, &letter, 1, 0) == 1 ? "
      "letter - 'a' + 1 : 0)",
      "(own = accept(listener, nullptr, nullptr), own >= 0 && recv(own, &letter, 1, MSG_DONTWAIT) "
      "== 1)"};
  constexpr std::array by_number{"eventfd(0, 0) % 2",
                                 "(own = eventfd(0, 0), close(own), fcntl(own, F_GETFD) == 0)",
                                 "(own = eventfd(0, 0), close(own), eventfd(0, 0) == own)",
                                 "(fcntl(listener + 1, F_GETFD) == 0)",
                                 "(fcntl(8, F_GETFD) == 0)",
                                 "(own = dup(listener), close(own), own == 8)",
                                 "(close(spare), 1)"};
  const auto pick = [&](const auto& list) { return std::string(list[dice.below(list.size())]); };

  std::string text = "static int first[2], second[2], listener, spare, seen[3][2];\n";
  for (const char* ends : {"first", "second"}) {
    text += dice.one_in(2) ? "pipe2(" + std::string(ends) + ", O_NONBLOCK);\n"
                           : "socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, " +
                                 std::string(ends) + ");\n";
  }
  text += R"(static sockaddr_in address{AF_INET, htons(7000), {htonl(INADDR_LOOPBACK)}};
listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
bind(listener, (sockaddr*)&address, sizeof address), listen(listener, 8);
)";
  if (dice.one_in(2)) text += "fcntl(second[0], F_SETFL, 0), write(second[1], \"a\", 1);\n";
  text += dice.one_in(2) ? "spare = eventfd(0, 0);\n" : "spare = -1;\n";
  const int threads = 2 + dice.below(2);
  for (int thread = 0; thread < threads; ++thread) {
    const std::string number = std::to_string(thread);
    text += "std::thread t" + number + "([] { char letter; int own; pollfd look;\n";
    for (const char* place : {"0", "1"}) {
      std::string call = dice.one_in(10) ? pick(by_number) : pick(calls);
      rouse::core::replace_all(call, "{ends}", dice.one_in(3) ? "second" : "first");
      rouse::core::replace_all(call, "{letter}", thread % 2 == 0 ? "a" : "b");
      text.append("  seen[").append(number).append("][").append(place).append("] = ");
      text.append(call).append(";\n");
    }
    text += "});\n";
  }
  for (int thread = 0; thread < threads; ++thread)
    text += "t" + std::to_string(thread) + ".join();\n";
  const auto sight = [&] {
    return "seen[" + std::to_string(dice.below(threads)) + "][" + std::to_string(dice.below(2)) +
           "] != " + std::to_string(dice.below(2));
  };
  text += "assert(" + sight();
  return {text + " || " + sight() + ");", as_without_reductions};
}

}  // namespace generated
