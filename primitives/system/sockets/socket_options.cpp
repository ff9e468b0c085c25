#include <netinet/tcp.h>
#include <sys/syscall.h>

#include "primitives/system/signals/timers.hpp"
#include "primitives/system/sockets/socket.hpp"

namespace rouse::posix::os {
namespace {

using Option = std::pair<int, int>;

/// In the order of SocketOptions::others. The first five are switches.
constexpr std::array<Option, 11> idle_options{{{SOL_SOCKET, SO_KEEPALIVE},
                                               {SOL_SOCKET, SO_BROADCAST},
                                               {IPPROTO_TCP, TCP_NODELAY},
                                               {IPPROTO_TCP, TCP_QUICKACK},
                                               {SOL_SOCKET, SO_OOBINLINE},
                                               {IPPROTO_TCP, TCP_KEEPIDLE},
                                               {IPPROTO_TCP, TCP_KEEPINTVL},
                                               {IPPROTO_TCP, TCP_KEEPCNT},
                                               {IPPROTO_TCP, TCP_USER_TIMEOUT},
                                               {IPPROTO_IP, IP_TOS},
                                               {IPPROTO_IP, IP_TTL}}};
constexpr int switch_count = 5;
constexpr int largest_buffer = 212'992;

struct Setting {
  int* value = nullptr;
  bool is_switch = true;
};

Setting setting_of(SocketOptions& options, Option option) {
  if (option == Option{SOL_SOCKET, SO_REUSEADDR}) return {&options.reuses_address};
  if (option == Option{SOL_SOCKET, SO_REUSEPORT}) return {&options.reuses_port};
  if (option == Option{IPPROTO_IPV6, IPV6_V6ONLY}) return {&options.only_six};
  if (option == Option{SOL_SOCKET, SO_SNDBUF}) return {&options.send_buffer, false};
  if (option == Option{SOL_SOCKET, SO_RCVBUF}) return {&options.receive_buffer, false};
  const auto index =
      std::find(idle_options.begin(), idle_options.end(), option) - idle_options.begin();
  if (index == std::ssize(idle_options)) refuse("uses a socket option");
  return {&options.others[index], index < switch_count};
}

Word* limit_of(SocketOptions& options, Option option) {
  return option == Option{SOL_SOCKET, SO_RCVTIMEO}   ? &options.receive_limit
         : option == Option{SOL_SOCKET, SO_SNDTIMEO} ? &options.send_limit
                                                     : nullptr;
}

bool has_level(const Socket& socket, int level) {
  return level == SOL_SOCKET ||
         (socket.family != AF_UNIX && (level != IPPROTO_TCP || socket.is_tcp()) &&
          (level != IPPROTO_IPV6 || socket.family == AF_INET6));
}

Result set_option(SystemCall& /*call*/, int descriptor, int level, int name, const void* value,
                  socklen_t size) {
  const Held held(descriptor);
  auto* socket = held.as<Socket>();
  if (socket == nullptr) return held.error(ENOTSOCK);
  if (!has_level(*socket, level)) return socket->family == AF_UNIX ? -EOPNOTSUPP : -ENOPROTOOPT;
  SocketOptions& options = socket->options;
  if (Word* limit = limit_of(options, {level, name})) {
    if (size < sizeof(timeval)) return -EINVAL;
    const auto [seconds, microseconds] = get(static_cast<const timeval*>(value));
    if (!is_valid(timespec{0, microseconds * 1000})) return -EDOM;
    *limit = seconds < 0 ? 1 : nanoseconds_in({seconds, microseconds * 1000});
    return 0;
  }
  if (level == SOL_SOCKET && name == SO_LINGER) {
    if (size < sizeof(linger)) return -EINVAL;
    const linger given = get(static_cast<const linger*>(value));
    options.lingers = given.l_onoff != 0 ? 1 : 0;
    options.linger_seconds = given.l_linger;
    return 0;
  }
  if (size < sizeof(int)) return -EINVAL;
  const Setting setting = setting_of(options, {level, name});
  int given = get(static_cast<const int*>(value));
  // Linux doubles a buffer's size, and has a floor.
  if (level == SOL_SOCKET && (name == SO_SNDBUF || name == SO_RCVBUF))
    given = std::max(2 * std::clamp(given, 0, largest_buffer), name == SO_SNDBUF ? 4608 : 2304);
  *setting.value = setting.is_switch && given != 0 ? 1 : given;
  return 0;
}

template <class Value>
Result answer(const Value& found, void* value, socklen_t* size) {
  const size_t count = put(size, std::min<socklen_t>(get(size), sizeof found));
  note_write(value, count);
  core::processor::move_bytes(value, &found, count);
  return 0;
}

std::optional<int> fact_about(Socket& socket, int name) {
  switch (name) {
    case SO_ERROR:
      return acquire(&socket), std::exchange(socket.error, 0);
    case SO_TYPE:
      return socket.type;
    case SO_DOMAIN:
      return socket.family;
    case SO_PROTOCOL:
      return socket.family == AF_UNIX ? 0 : socket.is_tcp() ? int{IPPROTO_TCP} : int{IPPROTO_UDP};
    case SO_ACCEPTCONN:
      return socket.phase == Socket::Phase::listening ? 1 : 0;
    case SO_SNDBUF:
      return socket.options.send_buffer != 0 ? socket.options.send_buffer : largest_buffer;
    case SO_RCVBUF:
      return socket.options.receive_buffer != 0 ? socket.options.receive_buffer : largest_buffer;
    default:
      return std::nullopt;
  }
}

Result get_option(SystemCall& /*call*/, int descriptor, int level, int name, void* value,
                  socklen_t* size) {
  const Held held(descriptor);
  auto* socket = held.as<Socket>();
  if (socket == nullptr) return held.error(ENOTSOCK);
  if (!has_level(*socket, level)) return -EOPNOTSUPP;
  SocketOptions& options = socket->options;
  if (const Word* limit = limit_of(options, {level, name}))
    return answer(timeval{*limit / billion, *limit % billion / 1000}, value, size);
  if (level == SOL_SOCKET && name == SO_LINGER)
    return answer(linger{options.lingers, options.linger_seconds}, value, size);
  if (level == SOL_SOCKET && name == SO_PEERCRED)
    return answer(ucred{socket->maker_of_peer(), geteuid(), getegid()}, value, size);
  const std::optional<int> fact = level == SOL_SOCKET ? fact_about(*socket, name) : std::nullopt;
  return answer(fact ? *fact : *setting_of(options, {level, name}).value, value, size);
}

}  // namespace

void bind_socket_options(Calls& calls) {
  calls.add<set_option>("setsockopt", SYS_setsockopt);
  calls.add<get_option>("getsockopt", SYS_getsockopt);
}

}  // namespace rouse::posix::os
