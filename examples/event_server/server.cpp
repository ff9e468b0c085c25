#include "server.hpp"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <system_error>

namespace {

template <class Result>
Result checked(Result result) {
  if (result < 0) throw std::system_error(errno, std::generic_category());
  return result;
}

}  // namespace

Server::Server(int workers)
    : listener_(checked(socket(AF_INET, SOCK_STREAM, 0))), epoll_(checked(epoll_create1(0))) {
  address_.sin_family = AF_INET;
  address_.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  auto* name = reinterpret_cast<sockaddr*>(&address_);
  socklen_t size = sizeof address_;
  checked(bind(listener_, name, size));
  checked(getsockname(listener_, name, &size));
  checked(listen(listener_, SOMAXCONN));
  checked(pipe2(wake_pipe_.data(), O_NONBLOCK));
  watch(listener_);
  watch(wake_pipe_[0]);
  threads_.emplace_back(&Server::run_loop, this);
  while (workers-- > 0) threads_.emplace_back(&Server::work, this);
}

Server::~Server() {
  {
    const std::lock_guard guard(mutex_);
    is_stopping_ = true;
  }
  has_request_.notify_all();
  wake_loop();
  for (std::thread& thread : threads_) thread.join();
  for (const int client : clients_) close(client);
  for (const int descriptor : {listener_, epoll_, wake_pipe_[0], wake_pipe_[1]}) close(descriptor);
}

void Server::run_loop() {
  for (bool goes_on = true; goes_on;) {
    epoll_event event{};
    checked(epoll_wait(epoll_, &event, 1, -1));
    if (event.data.fd == listener_) {
      watch(clients_.emplace_back(checked(accept(listener_, nullptr, nullptr))));
    } else if (event.data.fd != wake_pipe_[0]) {
      read_request(event.data.fd);
    } else {
#ifdef MENDED
      empty_wake_pipe();
      goes_on = send_answers();
#else
      goes_on = send_answers();
      empty_wake_pipe();
#endif
    }
  }
}

void Server::work() {
  std::unique_lock guard(mutex_);
  for (;;) {
    has_request_.wait(guard, [&] { return is_stopping_ || !requests_.empty(); });
    if (is_stopping_) return;
    const Job job = requests_.front();
    requests_.pop_front();
    answers_.push_back({job.client, static_cast<char>(job.byte + 1)});
    wake_loop();
  }
}

void Server::watch(int descriptor) const {
  epoll_event event{EPOLLIN, {.fd = descriptor}};
  checked(epoll_ctl(epoll_, EPOLL_CTL_ADD, descriptor, &event));
}

/// A client that has gone keeps its descriptor, since an answer may still be on its way to it.
void Server::read_request(int client) {
  char byte = 0;
  if (recv(client, &byte, 1, 0) <= 0) {
    checked(epoll_ctl(epoll_, EPOLL_CTL_DEL, client, nullptr));
    return;
  }
  const std::lock_guard guard(mutex_);
  requests_.push_back({client, byte});
  has_request_.notify_one();
}

bool Server::send_answers() {
  const std::lock_guard guard(mutex_);
  for (const Job& job : answers_) send(job.client, &job.byte, 1, MSG_NOSIGNAL);
  answers_.clear();
  return !is_stopping_;
}

void Server::wake_loop() { checked(write(wake_pipe_[1], "!", 1)); }

void Server::empty_wake_pipe() {
  std::array<char, 64> bytes{};
  checked(read(wake_pipe_[0], bytes.data(), bytes.size()));
}
