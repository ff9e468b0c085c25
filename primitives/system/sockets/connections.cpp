// A socket's name, and the beginning and end of its connection.

#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/files/tree.hpp"
#include "primitives/system/sockets/socket.hpp"

namespace rouse::posix::os {
namespace {

constexpr unsigned first_passing_port = 32768;
/// Each of the first threads has ports of its own, so that the order of threads does not change
/// which they get. After those come the ports that all share.
constexpr unsigned ports_of_a_thread = 64;
constexpr unsigned threads_with_ports = 256;

/// The sockets that have been given a name at which they can be reached, the oldest first.
Table<FileId, most_files>& receivers() { return part<Table<FileId, most_files>>(Part::receivers); }

template <class Test>
Socket* find_among_receivers(const Test& test) {
  const FileId* found =
      receivers().find([&](FileId id) { return test(static_cast<Socket&>(file(id))); });
  return found != nullptr ? &static_cast<Socket&>(file(*found)) : nullptr;
}

}  // namespace

Socket::Socket(int own_family, int own_type, int open_flags)
    : File(own_kind, O_RDWR | (open_flags & O_NONBLOCK)), family(own_family), type(own_type) {
  if (family != AF_UNIX) local.host = Host::any(family == AF_INET);
}

void Socket::tell_of_change() {
  release(this);
  announce(~0U);
}

bool Socket::hears(const Host& host) const {
  if (!local.host.is_any()) return local.host == host;
  return local.host.is_four() ? host.is_four() : !host.is_four() || options.only_six == 0;
}

bool Socket::is_taken(const Endpoint& wanted) const {
  return find_file<Socket>([&](const Socket& other) {
           if (&other == this || other.family == AF_UNIX || other.type != type ||
               other.local.port != wanted.port || other.has_lost_port_)
             return false;
           const bool reaches_four =
               wanted.host.is_any() && (wanted.host.is_four() || options.only_six == 0);
           const bool overlaps =
               other.hears(wanted.host) ||
               (other.local.host.is_four() ? reaches_four : wanted.host == Host::any(false));
           const bool is_shared =
               (options.reuses_address != 0 && other.options.reuses_address != 0 &&
                other.phase != Phase::listening) ||
               (options.reuses_port != 0 && other.options.reuses_port != 0);
           return overlaps && !is_shared;
         }) != nullptr;
}

void Socket::become_receiver() {
  if (std::ranges::count(receivers(), id()) == 0) receivers().add(id(), "2,047 open files");
}

void Socket::pick_port() {
  if (std::exchange(has_lost_port_, false)) local.port = 0;
  if (type == SOCK_DGRAM) become_receiver();
  if (local.port != 0) return;
  has_picked_port_ = true;
  const unsigned thread = checks(Check::ports_by_thread) ? own_id() : threads_with_ports;
  const bool has_own = thread < threads_with_ports;
  // Until then, only a bind can have taken one of the thread's own ports.
  const bool has_picked_before = !has_own || std::exchange(own_task().has_picked_port, true);
  const unsigned first_shared =
      checks(Check::ports_by_thread) ? threads_with_ports * ports_of_a_thread : 0;
  for (unsigned tried = has_own ? 0 : ports_of_a_thread; local.port == 0; ++tried) {
    const bool is_own = tried < ports_of_a_thread;
    const std::uint16_t port =
        htons(first_passing_port + (is_own ? thread * ports_of_a_thread + tried
                                           : first_shared + tried - ports_of_a_thread));
    const auto has_it = [&](const Socket& other) {
      return other.local.port == port || other.remote.port == port;
    };
    if ((is_own && !has_picked_before ? find_among_receivers(has_it) : find_file<Socket>(has_it)) ==
        nullptr)
      local.port = port;
  }
}

Result Socket::bind_locally(const Endpoint& wanted) {
  if (!wanted.is_named()) refuse("binds a Unix socket to a name of the system's choice");
  if (wanted.is_path()) {
    const Place place = look_up(AT_FDCWD, wanted.path(), false);
    if (place.error != 0 || place.inode != 0) return place.error != 0 ? place.error : -EADDRINUSE;
    if (local.is_named()) return -EINVAL;
    const Result made = create(place, S_IFSOCK | ACCESSPERMS);
    if (made < 0) return made;
    hold(inode_ = made);
  } else if (local.is_named()) {
    return -EINVAL;
  } else if (find_file<Socket>([&](const Socket& other) {
               return other.type == type && other.local.path() == wanted.path();
             }) != nullptr) {
    return -EADDRINUSE;
  }
  local = wanted;
  become_receiver();
  return 0;
}

Result Socket::bind(const Endpoint& wanted) {
  if (family == AF_UNIX) return bind_locally(wanted);
  if (!wanted.host.is_local()) return -EADDRNOTAVAIL;
  if (local.is_named() && !has_lost_port_) return -EINVAL;
  if (wanted.port != 0 && is_taken(wanted)) return -EADDRINUSE;
  local = wanted;
  has_picked_port_ = has_lost_port_ = false;
  pick_port();
  become_receiver();
  return 0;
}

Result Socket::listen(int backlog) {
  if (type == SOCK_DGRAM) return -EOPNOTSUPP;
  if (phase > Phase::listening || is_connecting_ || (family == AF_UNIX && !local.is_named()))
    return -EINVAL;
  if (family != AF_UNIX) pick_port();
  if (family != AF_UNIX && phase == Phase::fresh && is_taken(local)) return -EADDRINUSE;
  phase = Phase::listening;
  become_receiver();
  backlog_ = std::min<unsigned>(backlog, SOMAXCONN);
  note_listener(*this);
  return 0;
}

Result Socket::find_receiver(const Endpoint& wanted, Socket*& found) const {
  InodeId named = 0;
  if (wanted.is_path()) {
    const Place place = look_up(AT_FDCWD, wanted.path(), true);
    if (const Result missing = place.unless_found()) return missing;
    named = place.inode;
  }
  const Host host = wanted.host.is_any() ? Host::loopback(wanted.host.is_four()) : wanted.host;
  if (family != AF_UNIX && !host.is_local()) return -ENETUNREACH;
  const auto fits = [&](const Socket& other) {
    if ((other.family == AF_UNIX) != (family == AF_UNIX) || other.is_closed()) return false;
    if (named != 0) return other.inode_ == named;
    if (other.type != type || (type != SOCK_DGRAM && other.phase != Phase::listening)) return false;
    if (family == AF_UNIX) return other.local.is_named() && other.local.path() == wanted.path();
    return other.local.port == wanted.port && other.hears(host) &&
           (other.remote.port == 0 || other.remote.port == local.port);
  };
  // Linux picks by a hash among sockets that share a port, so any of them may be the receiver.
  Word count = 0;
  find_among_receivers([&](const Socket& other) { return count += fits(other) ? 1 : 0, false; });
  Word skipped = count > 1 ? ask(Op::choose, count) : 0;
  found = find_among_receivers([&](const Socket& other) { return fits(other) && skipped-- == 0; });
  return found == nullptr ? -ECONNREFUSED : found->type != type ? -EPROTOTYPE : 0;
}

void Socket::connect_to(Socket& other) {
  peer_ = other.id();
  remote = other.local;
  phase = Phase::connected;
}

void Socket::join_queue(Socket& listener, const Endpoint& wanted) {
  auto& served = make_file<Socket>(listener.family, type, 0);
  served.references = 1;
  served.maker = listener.maker;
  served.options = listener.options;
  served.local = listener.local;
  if (family != AF_UNIX) served.local.host = wanted.host.is_any() ? local.host : wanted.host;
  connect_to(served);
  served.connect_to(*this);
  listener.queue().add(served.id(), "4,097 waiting connections");
  release(&listener);
  listener.announce(readable);
  announce(writable);
}

Result Socket::connect_stream(SystemCall& call, const Endpoint& wanted) {
  if (options.send_limit != 0) call.limit(options.send_limit);
  for (;;) {
    Socket* listener = nullptr;
    Result refusal = find_receiver(wanted, listener);
    if (refusal == 0 && (listener->phase != Phase::listening || (listener->shut_ & receiving) != 0))
      refusal = -ECONNREFUSED;
    if (refusal != 0) return refusal;
    if (phase != Phase::fresh)
      return phase == Phase::listening && family == AF_UNIX ? -EINVAL : -EISCONN;
    // TCP would try again and again, and get through when there is room.
    if ((listener->events(0) & unblocked) != 0 || (is_tcp() && !blocks())) {
      if (family != AF_UNIX) pick_port();
      if (family != AF_UNIX && local.host.is_any())
        local.host = Host::loopback(wanted.host.is_four());
      return join_queue(*listener, wanted), 0;
    }
    if (const Result failure = wait(call, *listener, unblocked, 0)) return failure;
  }
}

Result Socket::connect(SystemCall& call, const Endpoint& wanted) {
  if (type == SOCK_DGRAM) {
    Socket* receiver = nullptr;
    if (family == AF_UNIX) {
      const Result refusal = find_receiver(wanted, receiver);
      if (refusal != 0) return refusal;
      if (receiver->peer_ != 0 && receiver->peer_ != id()) return -EPERM;
      return connect_to(*receiver), 0;
    }
    if (!wanted.host.is_local()) return -ENETUNREACH;
    pick_port();
    remote = wanted;
    if (remote.host.is_any()) remote.host = Host::loopback(remote.host.is_four());
    if (local.host.is_any()) local.host = Host::loopback(remote.host.is_four());
    phase = Phase::connected;
    return 0;
  }
  if (!is_tcp()) return connect_stream(call, wanted);
  if (std::exchange(is_connecting_, false)) {
    if (phase == Phase::connected) return 0;
    phase = Phase::fresh;
    shut_ = 0;
    return error != 0 ? take_error() : -ECONNABORTED;
  }
  if (phase != Phase::fresh) return -EISCONN;
  const Result result = connect_stream(call, wanted);
  if (blocks() || (result != 0 && result != -ECONNREFUSED))
    return result == -EAGAIN ? -EINPROGRESS : result;
  if (result != 0) take_reset(), error = ECONNREFUSED;
  is_connecting_ = true;
  return -EINPROGRESS;
}

Result Socket::accept(SystemCall& call, Socket*& accepted) {
  if (type == SOCK_DGRAM) return -EOPNOTSUPP;
  if (options.receive_limit != 0) call.limit(options.receive_limit);
  while (phase == Phase::listening && queue().size == 0) {
    if (blocks() && (shut_ & receiving) != 0) break;
    if (const Result failure = wait(call, *this, readable | trouble, 0)) return failure;
  }
  acquire(this);
  if (phase != Phase::listening || queue().size == 0) return -EINVAL;
  note_accepted_client();
  accepted = &static_cast<Socket&>(file(*queue().begin()));
  queue().erase(queue().begin());
  return 0;
}

void Socket::stop_listening() {
  while (queue().size > 0) {
    auto& waiting = static_cast<Socket&>(file(*queue().begin()));
    queue().erase(queue().begin());
    // Its client must not take this for an orderly end.
    waiting.options.lingers = 1;
    waiting.options.linger_seconds = 0;
    if (Socket* client = waiting.peer(); client != nullptr && family == AF_UNIX)
      client->error = ECONNRESET;
    waiting.let_go();
  }
  phase = Phase::fresh;
  has_lost_port_ = has_picked_port_;
}

void Socket::take_reset() {
  error = has_seen_end_ ? EPIPE : ECONNRESET;
  // Once both sides have ended their streams, there is nothing to reset.
  if (has_seen_end_ && (shut_ & sending) != 0) error = 0;
  shut_ = both;
  phase = Phase::reset;
  has_lost_port_ = has_picked_port_;
  if (Socket* other = peer()) other->peer_ = 0;
  peer_ = 0;
  tell_of_change();
}

Result Socket::shut_down(unsigned ways) {
  if (is_tcp() && phase == Phase::listening) {
    if ((ways & receiving) != 0) stop_listening(), tell_of_change();
    return 0;
  }
  const bool is_over = !has_peer();
  is_connecting_ = is_connecting_ && is_over;
  shut_ |= ways;
  if (Socket* other = type != SOCK_DGRAM ? peer() : nullptr) {
    if ((ways & sending) != 0) other->shut_ |= receiving, other->has_seen_end_ = true;
    if ((ways & receiving) != 0 && !is_tcp()) other->shut_ |= sending;
    if ((ways & sending) != 0 || !is_tcp()) other->tell_of_change();
  }
  tell_of_change();
  return family != AF_UNIX && is_over ? -ENOTCONN : 0;
}

void Socket::close() {
  if (phase == Phase::listening) stop_listening();
  if (Socket* other = type != SOCK_DGRAM ? peer() : nullptr) {
    const bool is_abrupt =
        received_.size > 0 || (is_tcp() && options.lingers != 0 && options.linger_seconds == 0);
    if (is_abrupt && is_tcp()) {
      other->take_reset();
    } else {
      if (is_abrupt) other->error = ECONNRESET;
      shut_down(is_tcp() ? sending : both);
    }
  }
  for_each_sender([](Socket& sender) { sender.peer_ = 0; });
  receivers().erase_if([&](FileId receiver) { return receiver == id(); });
  detach(received_.size, nullptr);
  received_.drop(buffer(), received_.size);
  if (inode_ != 0) os::let_go(inode_);
}

}  // namespace rouse::posix::os
