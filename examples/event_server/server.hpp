#pragma once

#include <netinet/in.h>

#include <array>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

/// Answers each byte that a client sends with the next one. One thread has all the sockets; workers
/// make the answers, and wake it through a pipe.
class Server {
 public:
  explicit Server(int workers);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  [[nodiscard]] const sockaddr_in& address() const { return address_; }

 private:
  struct Job {
    int client;
    char byte;
  };

  void run_loop();
  void work();
  void watch(int descriptor) const;
  void read_request(int client);
  /// Returns whether to go on.
  bool send_answers();
  void wake_loop();
  void empty_wake_pipe();

  sockaddr_in address_{};
  int listener_;
  int epoll_;
  std::array<int, 2> wake_pipe_{};
  std::vector<int> clients_;

  std::mutex mutex_;
  std::condition_variable has_request_;
  std::deque<Job> requests_;
  std::deque<Job> answers_;
  bool is_stopping_ = false;

  std::vector<std::thread> threads_;
};
