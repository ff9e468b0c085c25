#pragma once

// A forked process that answers requests. Processes that are forked later may ask it too.

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>

namespace rouse::cli {

/// One request, as the server sees it. Its text is read on demand, so that a child of the server
/// can take the request over.
class Connection {
 public:
  explicit Connection(int socket) : socket_(socket) {}
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  /// All that the other side sends. There is nothing if Ctrl-C comes first, or the time passes.
  [[nodiscard]] std::optional<std::string> receive(std::optional<double> most_seconds = {}) const;
  /// Sends the one message of this side.
  void send(const std::string& message) const;

 private:
  int socket_;
};

class RequestServer {
 public:
  using Handler = std::function<void(const Connection&)>;

  /// Forks the server, which calls `prepare` and then the handler that this returns, for each
  /// request in turn. It has no terminal, and ends with this object.
  explicit RequestServer(const std::function<Handler()>& prepare);
  RequestServer(const RequestServer&) = delete;
  RequestServer& operator=(const RequestServer&) = delete;
  ~RequestServer();

  /// The answer is empty if the server gave none, and is missing as for Connection::receive.
  [[nodiscard]] std::optional<std::string> ask(const std::string& request,
                                               std::optional<double> most_seconds = {}) const;

 private:
  /// Each request sends a socket of its own through this one, so that no two are mixed up.
  int door_ = -1;
  pid_t owner_;
  pid_t server_ = 0;
};

}  // namespace rouse::cli
