// The peers of --client. Each is a thread of the system's, with a socket that has no descriptor.

#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/sockets/socket.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

struct Server {
  /// 0 until a socket listens.
  int family;
  unsigned accepted;
  Endpoint address;
};

Server& server() { return part<Server>(Part::server); }

template <class Work>
Result call_as_client(const Spec& spec, const Work& work) {
  SystemCall call(spec);
  const Result result = work(call);
  return call.finish(result) < 0 ? -1 : result;
}

/// A client that gets no answer at all is stuck. One that has had some is content.
Result read_answer(SystemCall& call, Socket& socket, bool has_had_some) {
  const auto is_ready = [](const Task& task) {
    return (file(static_cast<FileId>(task.argument)).events(0) & (readable | trouble)) != 0;
  };
  if (has_had_some) call.wait_until(is_ready, socket.id(), true);
  std::array<char, page_size> answer{};
  const iovec room{answer.data(), answer.size()};
  Transfer transfer(&room, 1, false);
  return socket.read(call, transfer);
}

Word run_client(void* argument, Word /*index*/) {
  static constexpr Spec connecting{"connect", plain};
  static constexpr Spec sending{"send", moves_bytes};
  static constexpr Spec receiving{"recv", moves_bytes};
  static constexpr Spec closing{"close", plain};
  std::string& request = assignment.clients[core::address_of(argument)];
  Socket* socket = nullptr;
  Result result = call_as_client(connecting, [&](SystemCall& call) {
    call.mention("a socket that listens");
    call.wait_until([](const Task& /*task*/) { return server().family != 0; }, 0);
    socket = &make_file<Socket>(server().family, SOCK_STREAM, 0);
    socket->references = 1;
    return socket->connect(call, server().address);
  });
  for (size_t sent = 0; result >= 0; sent += result) {
    result = call_as_client(sending, [&](SystemCall& call) {
      const iovec rest{&request[sent], request.size() - sent};
      Transfer transfer(&rest, 1, false);
      const Result count = socket->send(call, transfer, MSG_NOSIGNAL, nullptr);
      if (count >= 0 && sent + count == request.size()) socket->shut_down(Socket::sending);
      return count;
    });
    if (sent + result == request.size()) break;
  }
  for (bool has_had_some = false; result > 0 || (result == 0 && !has_had_some); has_had_some = true)
    result = call_as_client(
        receiving, [&](SystemCall& call) { return read_answer(call, *socket, has_had_some); });
  return call_as_client(closing, [&](SystemCall& /*call*/) { return socket->let_go(), Result{}; });
}

}  // namespace

void note_listener(const Socket& listener) {
  if (!assignment.clients.empty() && server().family == 0 && listener.type == SOCK_STREAM)
    server() = {listener.family, 0, listener.local};
}

void note_accepted_client() {
  if (server().accepted < assignment.clients.size()) ++server().accepted;
}

void end_clients() {
  if (assignment.clients.empty()) return;
  enter();
  // One client may have told the server to stop, and a child may go on serving.
  if (server().accepted == 0 && !abilities.forks)
    fail(Verdict::assertion, "{thread} ends the program, which has accepted none of its clients");
  if (server().accepted < assignment.clients.size()) assume(core::Assumption::unserved_clients);
  publish();
}

void start_clients() {
  for (size_t index = 0; index < assignment.clients.size(); ++index) {
    start_system_thread(run_client, index, "client");
  }
}

}  // namespace rouse::posix::os
