#include "explorer/cli/request_server.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <csignal>
#include <cstring>

#include "core/base/budget.hpp"
#include "core/base/error.hpp"
#include "explorer/cli/terminal.hpp"

namespace rouse::cli {
namespace {

std::array<int, 2> socket_pair(int type) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, type | SOCK_CLOEXEC, 0, ends.data()) != 0)
    core::throw_system_error("cannot create a socket");
  return ends;
}

/// It waits only briefly, so that the caller can look for Ctrl-C.
bool becomes_readable(int socket) {
  constexpr int milliseconds = 50;
  pollfd ready{socket, POLLIN, 0};
  return poll(&ready, 1, milliseconds) > 0;
}

/// A message of one byte that carries a descriptor.
class DescriptorMessage {
 public:
  DescriptorMessage() = default;
  DescriptorMessage(const DescriptorMessage&) = delete;
  DescriptorMessage& operator=(const DescriptorMessage&) = delete;
  ~DescriptorMessage() = default;

  void send(int socket, int descriptor) {
    cmsghdr* part = CMSG_FIRSTHDR(&header_);
    part->cmsg_len = CMSG_LEN(sizeof descriptor);
    part->cmsg_level = SOL_SOCKET;
    part->cmsg_type = SCM_RIGHTS;
    std::memcpy(CMSG_DATA(part), &descriptor, sizeof descriptor);
    sendmsg(socket, &header_, MSG_NOSIGNAL);
  }

  /// Nothing, once every sender has closed its end.
  std::optional<int> receive(int socket) {
    if (recvmsg(socket, &header_, MSG_CMSG_CLOEXEC) <= 0) return std::nullopt;
    const cmsghdr* part = CMSG_FIRSTHDR(&header_);
    if (part == nullptr) return std::nullopt;
    int descriptor = -1;
    std::memcpy(&descriptor, CMSG_DATA(part), sizeof descriptor);
    return descriptor;
  }

 private:
  char byte_ = 0;
  iovec data_{&byte_, 1};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control_{};
  msghdr header_{nullptr, 0, &data_, 1, control_.data(), control_.size(), 0};
};

[[noreturn]] void serve_requests(int door, const std::function<RequestServer::Handler()>& prepare) {
  catch_interrupts();
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
  close(nowhere);
  try {
    for (const RequestServer::Handler handle = prepare(); !core::Budget::interrupted();) {
      if (!becomes_readable(door)) continue;
      const std::optional<int> socket = DescriptorMessage().receive(door);
      if (!socket) break;
      handle(Connection(*socket));
    }
  } catch (const std::exception&) {
    _exit(1);
  }
  _exit(0);
}

}  // namespace

Connection::~Connection() { close(socket_); }

std::optional<std::string> Connection::receive(std::optional<double> most_seconds) const {
  const auto start = std::chrono::steady_clock::now();
  std::string message;
  for (std::array<char, 16384> block{}; !core::Budget::interrupted();) {
    if (becomes_readable(socket_)) {
      const ssize_t count = read(socket_, block.data(), block.size());
      if (count <= 0) return message;
      message.append(block.data(), count);
    }
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    if (most_seconds && taken.count() > *most_seconds) break;
  }
  return std::nullopt;
}

void Connection::send(const std::string& message) const {
  for (std::size_t sent = 0; sent < message.size();) {
    const ssize_t count = ::send(socket_, &message[sent], message.size() - sent, MSG_NOSIGNAL);
    if (count < 0) break;
    sent += count;
  }
  shutdown(socket_, SHUT_WR);
}

RequestServer::RequestServer(const std::function<Handler()>& prepare) : owner_(getpid()) {
  const std::array<int, 2> ends = socket_pair(SOCK_SEQPACKET);
  std::fflush(nullptr);
  server_ = fork();
  if (server_ < 0) core::throw_system_error("cannot start a process");
  close(ends[server_ == 0 ? 0 : 1]);
  if (server_ == 0) serve_requests(ends[1], prepare);
  door_ = ends[0];
}

RequestServer::~RequestServer() {
  close(door_);
  if (getpid() != owner_) return;
  // The signal lets it end its compiler, and remove what that has left.
  kill(server_, SIGTERM);
  waitpid(server_, nullptr, 0);
}

std::optional<std::string> RequestServer::ask(const std::string& request,
                                              std::optional<double> most_seconds) const {
  const std::array<int, 2> ends = socket_pair(SOCK_STREAM);
  const Connection connection(ends[0]);
  DescriptorMessage().send(door_, ends[1]);
  close(ends[1]);
  connection.send(request);
  return connection.receive(most_seconds);
}

}  // namespace rouse::cli
