#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <map>
#include <vector>

#include "core/base/error.hpp"
#include "explorer/team/team.hpp"

namespace rouse::explorer {
namespace {

/// A message is all that its sender writes to a socket. It ends in this mark unless it was cut
/// short.
constexpr char end_mark = '\0';

class LocalTeam : public Team {
 public:
  explicit LocalTeam(unsigned size) {
    size_ = size;
    for (unsigned member = 1; member < size && rank_ == 0; ++member) {
      std::array<int, 2> ends{};
      if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
        core::throw_system_error("cannot start a worker");
      const pid_t child = fork();
      if (child < 0) core::throw_system_error("cannot start a worker");
      close(ends[child == 0 ? 0 : 1]);
      if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        for (const auto& [other, peer] : peers_) close(peer.socket);
        peers_ = {{0, {ends[1], 0}}};
        rank_ = member;
      } else {
        peers_[member] = {ends[0], child};
      }
    }
  }

  ~LocalTeam() override {
    for (const auto& [member, peer] : peers_) {
      close(peer.socket);
      if (peer.process == 0) continue;
      kill(peer.process, SIGKILL);
      waitpid(peer.process, nullptr, 0);
    }
  }

  void send(unsigned to, const std::string& bytes) override {
    const std::string marked = bytes + end_mark;
    const int socket = peers_[to].socket;
    for (std::size_t sent = 0; sent < marked.size();) {
      const ssize_t count =
          ::send(socket, marked.data() + sent, marked.size() - sent, MSG_NOSIGNAL);
      if (count < 0) break;
      sent += count;
    }
    shutdown(socket, SHUT_WR);
  }

  std::optional<Message> receive() override {
    for (auto& [member, peer] : peers_) {
      pollfd ready{peer.socket, POLLIN, 0};
      if (peer.has_spoken || poll(&ready, 1, 0) <= 0) continue;
      peer.has_spoken = true;
      std::string bytes;
      std::array<char, 4096> buffer{};
      for (ssize_t count = 0; (count = read(peer.socket, buffer.data(), buffer.size())) > 0;)
        bytes.append(buffer.data(), count);
      bytes.resize(bytes.ends_with(end_mark) ? bytes.size() - 1 : 0);
      return Message{member, bytes};
    }
    return std::nullopt;
  }

 private:
  struct Peer {
    int socket;
    pid_t process;
    bool has_spoken = false;
  };

  std::map<unsigned, Peer> peers_;
};

}  // namespace

std::unique_ptr<Team> local_team(unsigned size) { return std::make_unique<LocalTeam>(size); }

}  // namespace rouse::explorer
