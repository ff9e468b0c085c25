#define _GNU_SOURCE
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "sequence.h"

typedef union {
  struct sockaddr any;
  struct sockaddr_in four;
  struct sockaddr_un local;
} Address;

static int names_given;

static int option_of(int descriptor, int name) {
  int value = 0;
  socklen_t size = sizeof value;
  return getsockopt(descriptor, SOL_SOCKET, name, &value, &size) == 0 ? value : -1;
}

/// Its size, or 0 if the socket has no name.
static socklen_t name_of(int descriptor, Address* address) {
  socklen_t size = sizeof *address;
  memset(address, 0, sizeof *address);
  const bool is_named = getsockname(descriptor, &address->any, &size) == 0 &&
                        (address->any.sa_family == AF_UNIX ? address->local.sun_path[0] != 0
                                                           : address->four.sin_port != 0);
  if (address->any.sa_family == AF_INET) address->four.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return is_named ? size : 0;
}

bool may_send(int descriptor) {
  Address peer;
  Address own;
  socklen_t size = sizeof peer;
  if (option_of(descriptor, SO_PROTOCOL) != IPPROTO_UDP ||
      getpeername(descriptor, &peer.any, &size) != 0)
    return true;
  for (int other = 3; other < 100; ++other) {
    if (name_of(other, &own) != 0 && own.four.sin_port == peer.four.sin_port) return true;
  }
  return false;
}

/// TCP would hold small writes back, for as long as it likes.
static int open_socket(int family, int type) {
  const int made = (int)note(socket(family, type | SOCK_NONBLOCK, 0), "socket %d", type);
  const int on = 1;
  setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  return made;
}

/// What a TCP socket can do once its connection is over depends on the kernel's version.
static bool is_used_tcp(int at) {
  Address address;
  return option_of(at, SO_PROTOCOL) == IPPROTO_TCP && name_of(at, &address) != 0;
}

static void give_name(int at) {
  Address address = {.four = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {0}}};
  socklen_t size = sizeof address.four;
  if (option_of(at, SO_DOMAIN) == AF_UNIX) {
    address.local = (struct sockaddr_un){AF_UNIX, ""};
    names_given += below(4) != 0;
    snprintf(address.local.sun_path, sizeof address.local.sun_path, "socket%d", names_given);
    size = sizeof address.local;
  }
  note(bind(at, &address.any, size), "bind %d", at);
}

static void connect_to(int at, int other) {
  Address address;
  const socklen_t size = name_of(other, &address);
  // A TCP socket can connect to itself, and a port that nobody listens on may be given to another.
  if (size == 0 ||
      (option_of(other, SO_PROTOCOL) == IPPROTO_TCP && option_of(other, SO_ACCEPTCONN) != 1))
    return;
  note(connect(at, &address.any, size), "connect %d %d", at, other);
}

static void open_connection(int family, int type) {
  const int server = open_socket(family, type);
  give_name(server);
  note(listen(server, 20), "listen %d", server);
  connect_to(open_socket(family, type), server);
  if (below(3) != 0) note(accept4(server, NULL, NULL, SOCK_NONBLOCK), "accept %d", server);
}

static void exchange(int at, int other) {
  char text[8] = "message";
  Address address;
  socklen_t size = name_of(other, &address);
  const int length = 1 + below(7);
  const int flags = (int)ONE_OF(0, 0, MSG_PEEK, MSG_WAITALL);
  if (below(2) == 0) {
    size = sizeof address;
    const long count = note(recvfrom(at, text, length, flags, &address.any, &size), "recv %d %d %x",
                            at, length, flags);
    note(sum_of(text, count), "its bytes");
  } else if (size != 0 && option_of(at, SO_TYPE) == SOCK_DGRAM && below(2) == 0) {
    note(sendto(at, text, length, MSG_NOSIGNAL, &address.any, size), "sendto %d %d %d", at, other,
         length);
  } else if (may_send(at)) {
    note(send(at, text, length, MSG_NOSIGNAL), "send %d %d", at, length);
  }
}

static void exchange_several(int at) {
  char text[2][4] = {"one", "two"};
  struct iovec parts[] = {{text[0], 3}, {text[1], 2}};
  struct mmsghdr messages[] = {{{.msg_iov = parts, .msg_iovlen = 1}, 0},
                               {{.msg_iov = parts + 1, .msg_iovlen = 1}, 0}};
  // An error after the first message is kept for a later call, or not, by the kernel's version.
  if (option_of(at, SO_DOMAIN) != AF_UNIX) return;
  note(below(2) == 0 ? sendmmsg(at, messages, 2, MSG_NOSIGNAL)
                     : recvmmsg(at, messages, 2, MSG_WAITFORONE, NULL),
       "batch %d", at);
  note(sum_of(text, sizeof text) * 100 + messages[0].msg_len * 10L + messages[1].msg_len,
       "its bytes");
}

/// A family below 0 asks for UDP.
void use_socket(int family) {
  const int type = family == AF_UNIX
                       ? (int)ONE_OF(SOCK_STREAM, SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET)
                   : family < 0 ? SOCK_DGRAM
                                : SOCK_STREAM;
  family = family < 0 ? -family : family;
  const int at = any_descriptor();
  const int other = any_descriptor();
  Address address;
  socklen_t size = sizeof address;
  int ends[2];
  switch (below(16)) {
    case 0:
      family == AF_UNIX&& below(2) == 0
          ? note(socketpair(family, type | SOCK_NONBLOCK, 0, ends), "socketpair %d", type)
          : open_socket(family, type);
      break;
    case 1:
    case 2:
      open_connection(family, type);
      break;
    case 3:
      if (!is_used_tcp(at)) give_name(at);
      break;
    case 4:
      if (!is_used_tcp(at)) connect_to(at, other);
      break;
    case 5:
      note(accept4(at, NULL, NULL, SOCK_NONBLOCK), "accept %d", at);
      break;
    case 6:
      if (getpeername(at, &address.any, &size) == 0 || option_of(at, SO_ACCEPTCONN) != 0)
        note(shutdown(at, other % 3), "shutdown %d %d", at, other % 3);
      break;
    case 7:
      note(option_of(at, SO_ERROR), "error of %d", at);
      note(getpeername(at, &address.any, &size), "peer of %d", at);
      break;
    case 8:
      exchange_several(at);
      break;
    default:
      exchange(at, other);
  }
}

void forget_sockets(void) { names_given = 0; }
