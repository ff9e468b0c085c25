#include <sys/syscall.h>

#include "primitives/system/sockets/socket.hpp"

namespace rouse::posix::os {
namespace {

constexpr int creation_flags = SOCK_NONBLOCK | SOCK_CLOEXEC;

Result check_kind(int family, int type_and_flags, int protocol) {
  constexpr int type_bits = 0xf;
  const int type = type_and_flags & type_bits;
  if ((type_and_flags & ~(type_bits | creation_flags)) != 0) return -EINVAL;
  if (family != AF_UNIX && family != AF_INET && family != AF_INET6) {
    if (family > AF_UNSPEC && family < AF_MAX)
      refuse("opens a socket that is not for Unix, TCP or UDP");
    return -EAFNOSUPPORT;
  }
  if (type == SOCK_RAW) refuse("opens a raw socket");
  if (type != SOCK_STREAM && type != SOCK_DGRAM && (type != SOCK_SEQPACKET || family != AF_UNIX))
    return -ESOCKTNOSUPPORT;
  const int usual = family == AF_UNIX     ? AF_UNIX
                    : type == SOCK_STREAM ? int{IPPROTO_TCP}
                                          : int{IPPROTO_UDP};
  return protocol != 0 && protocol != usual ? -EPROTONOSUPPORT : 0;
}

Result open_socket(SystemCall& /*call*/, int family, int type, int protocol) {
  if (const Result error = check_kind(family, type, protocol)) return error;
  return install(make_file<Socket>(family, type & ~creation_flags, type), type,
                 {"a socket", Label::Source::created});
}

Result open_pair(SystemCall& /*call*/, int family, int type, int protocol, int* ends) {
  if (const Result error = check_kind(family, type, protocol)) return error;
  if (family != AF_UNIX) return -EOPNOTSUPP;
  if (!has_free_descriptors(2)) return -EMFILE;
  auto& first = make_file<Socket>(family, type & ~creation_flags, type);
  auto& second = make_file<Socket>(family, type & ~creation_flags, type);
  first.connect_to(second);
  second.connect_to(first);
  put(&ends[0],
      static_cast<int>(install(first, type, {"end 0 of", Label::Source::socket_end, ends})));
  put(&ends[1],
      static_cast<int>(install(second, type, {"end 1 of", Label::Source::socket_end, ends})));
  return 0;
}

template <class Use>
Result with_socket(int descriptor, const Use& use) {
  const Held held(descriptor);
  return held.as<Socket>() != nullptr ? use(*held.as<Socket>()) : held.error(ENOTSOCK);
}

Result bind_socket(SystemCall& /*call*/, int descriptor, const sockaddr* address, socklen_t size) {
  return with_socket(descriptor, [&](Socket& socket) {
    Endpoint wanted;
    const Result error = wanted.read(socket.family, address, size);
    return error != 0 ? error : socket.bind(wanted);
  });
}

Result connect_socket(SystemCall& call, int descriptor, const sockaddr* address, socklen_t size) {
  return with_socket(descriptor, [&](Socket& socket) {
    if (size >= sizeof(sa_family_t) && get(&address->sa_family) == AF_UNSPEC)
      refuse("dissolves a socket's connection");
    Endpoint wanted;
    const Result error = wanted.read(socket.family, address, size);
    return error != 0 ? error : socket.connect(call, wanted);
  });
}

Result listen_on(SystemCall& /*call*/, int descriptor, int backlog) {
  return with_socket(descriptor, [&](Socket& socket) { return socket.listen(backlog); });
}

Result accept_with_flags(SystemCall& call, int descriptor, sockaddr* address, socklen_t* size,
                         int flags) {
  if ((flags & ~creation_flags) != 0) return -EINVAL;
  return with_socket(descriptor, [&](Socket& socket) -> Result {
    Socket* accepted = nullptr;
    if (const Result error = has_free_descriptors(1) ? socket.accept(call, accepted) : -EMFILE)
      return error;
    accepted->flags |= flags & O_NONBLOCK;
    accepted->remote.write(socket.family, address, size);
    const Result number = install(*accepted, flags, {"a connection", Label::Source::accepted});
    accepted->let_go();
    return number;
  });
}

Result accept_one(SystemCall& call, int descriptor, sockaddr* address, socklen_t* size) {
  return accept_with_flags(call, descriptor, address, size, 0);
}

Result shut_socket(SystemCall& /*call*/, int descriptor, int how) {
  return with_socket(descriptor, [&](Socket& socket) {
    return how < SHUT_RD || how > SHUT_RDWR ? -EINVAL : socket.shut_down(how + 1);
  });
}

template <bool is_peers>
Result get_name(SystemCall& /*call*/, int descriptor, sockaddr* address, socklen_t* size) {
  return with_socket(descriptor, [&](Socket& socket) -> Result {
    if (is_peers && !socket.has_peer()) return -ENOTCONN;
    (is_peers ? socket.remote : socket.local).write(socket.family, address, size);
    return 0;
  });
}

Result send_parts(SystemCall& call, int descriptor, Transfer transfer, int flags,
                  const sockaddr* address, socklen_t size, Parcel* files = nullptr) {
  return with_socket(descriptor, [&](Socket& socket) {
    if (address == nullptr || size == 0 || socket.is_tcp())
      return socket.send(call, transfer, flags, nullptr, socket.is_tcp() ? nullptr : files);
    Endpoint to;
    const Result error = to.read(socket.family, address, size);
    return error != 0 ? error : socket.send(call, transfer, flags, &to, files);
  });
}

Result send_to(SystemCall& call, int descriptor, void* bytes, size_t count, int flags,
               const sockaddr* address, socklen_t size) {
  const iovec part{bytes, count};
  return send_parts(call, descriptor, {&part, 1}, flags, address, size);
}

Result send_bytes(SystemCall& call, int descriptor, void* bytes, size_t count, int flags) {
  return send_to(call, descriptor, bytes, count, flags, nullptr, 0);
}

Transfer parts_of(const msghdr& message) {
  note_read(message.msg_iov, message.msg_iovlen * sizeof(iovec));
  return {message.msg_iov, message.msg_iovlen};
}

/// Takes a reference to each file that the message passes.
Result gather_files(msghdr message, Parcel& files) {
  note_read(message.msg_control, message.msg_controllen);
  for (cmsghdr* part = CMSG_FIRSTHDR(&message); part != nullptr;
       part = CMSG_NXTHDR(&message, part)) {
    if (part->cmsg_len < sizeof *part || part->cmsg_len > message.msg_controllen) return -EINVAL;
    if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS)
      refuse("sends control data other than descriptors");
    const std::span numbers{reinterpret_cast<const int*>(CMSG_DATA(part)),
                            (part->cmsg_len - CMSG_LEN(0)) / sizeof(int)};
    for (const int number : numbers) {
      const Held passed(number);
      if (!passed) return -EBADF;
      ++passed->references;
      files.add(passed->id(), "32 descriptors in a message");
    }
  }
  return 0;
}

Result send_whole_message(SystemCall& call, int descriptor, const msghdr* given, int flags) {
  const msghdr message = get(given);
  if (message.msg_iovlen > IOV_MAX) return -EMSGSIZE;
  Parcel files{};
  Result result = message.msg_controllen != 0 ? gather_files(message, files) : 0;
  if (result == 0)
    result =
        send_parts(call, descriptor, parts_of(message), flags,
                   static_cast<const sockaddr*>(message.msg_name), message.msg_namelen, &files);
  let_go_of(files);
  return result;
}

/// Gives descriptors to as many of the files as the message has room for. Returns their count.
size_t deliver_files(Parcel& files, msghdr& message, int flags) {
  const size_t room = message.msg_controllen >= CMSG_LEN(sizeof(int))
                          ? (message.msg_controllen - CMSG_LEN(0)) / sizeof(int)
                          : 0;
  auto* part = static_cast<cmsghdr*>(message.msg_control);
  size_t count = 0;
  if (files.size > 0 && hides_descriptors()) need_real_descriptors();
  for (; count < std::min(files.size, room) && has_free_descriptors(1); ++count) {
    const Result number =
        install(file(files.items[count]), (flags & MSG_CMSG_CLOEXEC) != 0 ? O_CLOEXEC : 0,
                {"a passed descriptor", Label::Source::created});
    put(reinterpret_cast<int*>(CMSG_DATA(part)) + count, static_cast<int>(number));
  }
  if (count > 0) put(part, {CMSG_LEN(count * sizeof(int)), SOL_SOCKET, SCM_RIGHTS});
  put(&message.msg_controllen,
      count > 0 ? std::min(CMSG_SPACE(count * sizeof(int)), message.msg_controllen) : size_t{0});
  return count;
}

Result receive_parts(SystemCall& call, int descriptor, Transfer transfer, int flags,
                     sockaddr* address, socklen_t* size, Receipt& receipt) {
  return with_socket(descriptor, [&](Socket& socket) {
    const Result result = socket.receive(call, transfer, flags, receipt);
    if (result >= 0 && receipt.has_sender) receipt.sender.write(socket.family, address, size);
    if (result >= 0 && !receipt.has_sender && address != nullptr) put(size, socklen_t{0});
    return result;
  });
}

Result receive_from(SystemCall& call, int descriptor, void* bytes, size_t count, int flags,
                    sockaddr* address, socklen_t* size) {
  const iovec part{bytes, count};
  Receipt receipt;
  const Result result = receive_parts(call, descriptor, {&part, 1}, flags, address, size, receipt);
  return let_go_of(receipt.files), result;
}

Result receive_bytes(SystemCall& call, int descriptor, void* bytes, size_t count, int flags) {
  return receive_from(call, descriptor, bytes, count, flags, nullptr, nullptr);
}

Result receive_whole_message(SystemCall& call, int descriptor, msghdr* message, int flags) {
  if (get(message).msg_iovlen > IOV_MAX) return -EMSGSIZE;
  Receipt receipt;
  const Result result =
      receive_parts(call, descriptor, parts_of(*message), flags,
                    static_cast<sockaddr*>(message->msg_name), &message->msg_namelen, receipt);
  if (result < 0) return result;
  const bool loses_files = deliver_files(receipt.files, *message, flags) < receipt.files.size;
  put(&message->msg_flags,
      (receipt.is_cut ? int{MSG_TRUNC} : 0) | (loses_files ? int{MSG_CTRUNC} : 0));
  let_go_of(receipt.files);
  return result;
}

/// An error ends the batch, and is told only if nothing came before it.
template <class Move>
Result move_batch(mmsghdr* messages, unsigned count, const Move& move) {
  count = std::min<unsigned>(count, IOV_MAX);
  for (unsigned i = 0; i < count; ++i) {
    if (i > 0) publish(), enter();
    const Result moved = move(&messages[i].msg_hdr, i);
    if (moved < 0) return i > 0 ? i : moved;
    put(&messages[i].msg_len, static_cast<unsigned>(moved));
  }
  return count;
}

Result send_batch(SystemCall& call, int descriptor, mmsghdr* messages, unsigned count, int flags) {
  return move_batch(messages, count, [&](const msghdr* message, unsigned /*index*/) {
    return send_whole_message(call, descriptor, message, flags);
  });
}

Result receive_batch(SystemCall& call, int descriptor, mmsghdr* messages, unsigned count, int flags,
                     const timespec* limit) {
  if (limit != nullptr) refuse("calls recvmmsg with a timeout");
  return move_batch(messages, count, [&](msghdr* message, unsigned index) {
    const int hurry = index > 0 && (flags & MSG_WAITFORONE) != 0 ? int{MSG_DONTWAIT} : 0;
    return receive_whole_message(call, descriptor, message, flags | hurry);
  });
}

}  // namespace

void bind_sockets(Calls& calls) {
  calls.add<open_socket>("socket", SYS_socket);
  calls.add<open_pair>("socketpair", SYS_socketpair);
  calls.add<bind_socket>("bind", SYS_bind);
  calls.add<connect_socket>("connect", SYS_connect, cancels);
  calls.add<listen_on>("listen", SYS_listen);
  calls.add<accept_one>("accept", SYS_accept, cancels);
  calls.add<accept_with_flags>("accept4", SYS_accept4, cancels);
  calls.add<shut_socket>("shutdown", SYS_shutdown);
  calls.add<get_name<false>>("getsockname", SYS_getsockname);
  calls.add<get_name<true>>("getpeername", SYS_getpeername);
  calls.add<send_bytes>("send", Calls::no_number, transfers);
  calls.add<send_to>("sendto", SYS_sendto, transfers);
  calls.add<send_whole_message>("sendmsg", SYS_sendmsg, transfers);
  calls.add<receive_bytes>("recv", Calls::no_number, transfers);
  calls.add<receive_from>("recvfrom", SYS_recvfrom, transfers);
  calls.add<receive_whole_message>("recvmsg", SYS_recvmsg, transfers);
  calls.add<send_batch>("sendmmsg", SYS_sendmmsg, cancels);
  calls.add<receive_batch>("recvmmsg", SYS_recvmmsg, cancels);
}

}  // namespace rouse::posix::os
