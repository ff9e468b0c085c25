// Sending and receiving.

#include "primitives/system/signals/signals.hpp"
#include "primitives/system/sockets/socket.hpp"

namespace rouse::posix::os {
namespace {

/// Linux's usual sizes. A TCP connection's buffers grow to about this much.
constexpr size_t usual_buffer = 212'992;
constexpr size_t usual_tcp_buffers = 2'560'000;
/// What a message costs in a buffer besides its bytes.
constexpr size_t cost_of_message = 767;
/// A long write is split into segments of this size, and a reader can run between two of them.
constexpr size_t largest_segment = 32'768;
constexpr size_t longest_udp_message = 65'507;
/// How many messages may wait at a Unix socket that is not connected to their sender.
constexpr size_t most_waiting_messages = 11;

}  // namespace

Result Socket::wait(SystemCall& call, File& on, unsigned wanted, int message_flags) {
  if (!blocks() || (message_flags & MSG_DONTWAIT) != 0) return -EAGAIN;
  // While a thread waits on another socket, its reference keeps that socket's slot from being
  // reused. The reference must not stop the socket from closing, so it is counted apart.
  auto* other = &on != this ? static_cast<Socket*>(&on) : nullptr;
  if (other != nullptr)
    ++other->references, other->outside_references_ += 2, own_task().visited = on.id();
  const Result result = call.wait_for(on, wanted);
  if (other != nullptr) own_task().visited = 0, other->end_visit();
  return result == -ETIMEDOUT                         ? -EAGAIN
         : result == interrupted && call.is_limited() ? -EINTR
                                                      : result;
}

void Socket::end_visit() {
  outside_references_ -= 2;
  let_go();
}

/// What is under way is lost, which here is all that has not been read.
void Socket::offer_reset() {
  if (!may_meet(Fault::net) || !is_tcp() || !has_peer() || peer() == nullptr ||
      !meets_fault(Fault::net, "the connection is reset"))
    return;
  for (Socket* end : {peer(), this}) {
    end->received_.drop(end->buffer(), end->received_.size);
    end->has_seen_end_ = false;
    end->take_reset();
  }
}

size_t Socket::room() const {
  const Socket* sender = peer();
  const size_t of_sender = sender != nullptr ? sender->options.send_buffer : 0;
  const size_t own = options.receive_buffer;
  const size_t capacity =
      is_tcp()
          ? (of_sender != 0 ? of_sender + (own != 0 ? own : usual_buffer / 2) : usual_tcp_buffers)
      : family == AF_UNIX ? (of_sender != 0 ? of_sender : usual_buffer)
                          : (own != 0 ? own : usual_buffer);
  const size_t used = received_.size + message_count_ * (cost_of_message - sizeof(Header));
  const bool has_too_many =
      family == AF_UNIX && sender == nullptr && message_count_ >= most_waiting_messages;
  return has_too_many ? 0 : capacity - std::min(capacity, used);
}

/// A writer is woken only when a good part of the buffer is free.
bool Socket::is_writable() const {
  const Socket* other = peer();
  if (other == nullptr) return true;
  return other->room() > 0 &&
         other->room() >= (is_tcp() ? other->received_.size / 2 : 3 * other->received_.size);
}

unsigned Socket::events(ThreadId /*asker*/) {
  const bool is_listening = phase == Phase::listening;
  unsigned found = error != 0 ? POLLERR : 0;
  if (is_listening ? queue().size > 0 : received_.size > 0) found |= readable;
  if ((shut_ & receiving) != 0) found |= readable | POLLRDHUP;
  if ((shut_ & sending) != 0) found |= shut_for_sending;
  if (shut_ == both || (type != SOCK_DGRAM && phase == Phase::fresh)) found |= POLLHUP;
  if (!is_listening && (is_writable() || (is_tcp() && (shut_ & sending) != 0))) found |= writable;

  if ((is_listening ? queue().size <= backlog_ : room() > 0) || shut_ != 0 || is_closed())
    found |= unblocked;
  return found;
}

Socket::Header Socket::first_header() const {
  Header header{};
  core::processor::move_bytes(&header, buffer(), sizeof header);
  return header;
}

Result Socket::unread() {
  if (phase == Phase::listening) return -EINVAL;
  if (type == SOCK_DGRAM && message_count_ > 0) return first_header().size;
  return static_cast<Result>(received_.size - message_count_ * sizeof(Header));
}

Result Socket::send_error(int message_flags) {
  if (family == AF_UNIX && phase != Phase::connected)
    return type == SOCK_DGRAM && (shut_ & sending) != 0 ? -EPIPE : -ENOTCONN;
  const bool is_broken = (shut_ & sending) != 0 || phase != Phase::connected;
  const bool tells_error = error != 0 && (family != AF_UNIX || type != SOCK_STREAM);
  const Result result = tells_error ? take_error() : is_broken ? -EPIPE : 0;
  if (result != 0) acquire(this);
  if (result == -EPIPE && type == SOCK_STREAM && (message_flags & MSG_NOSIGNAL) == 0) break_pipe();
  return result;
}

Result Socket::send_stream(SystemCall& call, Transfer& transfer, int message_flags, Parcel* files) {
  offer_reset();
  if (peer() != nullptr && (shut_ & sending) == 0) transfer.offer_shortfall(transfer.left());
  for (;;) {
    if (transfer.done() > 0 && (shut_ & sending) != 0) return transfer.done();
    if (const Result failure = send_error(message_flags)) return failure;
    if (transfer.left() == 0) return 0;
    Socket* other = peer();
    // TCP finds out only from the answer that nobody will read this.
    if (other == nullptr || (is_tcp() && other->shut_ == both)) {
      if (other != nullptr) other->has_seen_end_ = false, other->take_reset();
      return take_reset(), transfer.done() + static_cast<Result>(transfer.left());
    }
    if (const size_t count = transfer.send(other->buffer() + other->received_.size,
                                           std::min(other->room(), largest_segment));
        count > 0) {
      other->received_.size += count;
      other->attach(files, other->received_.size - count);
      release(other);
      other->announce(readable);
    }
    if (transfer.left() == 0) return transfer.done();
    if (other->room() > 0) {
      publish();
      enter();
      continue;
    }
    if (const Result failure =
            wait(call, *this, writable | trouble | shut_for_sending, message_flags))
      return transfer.done_or(failure);
    acquire(this);
  }
}

void Socket::take_message(Transfer& transfer, const Endpoint& sender) {
  const Header header{static_cast<std::uint32_t>(transfer.left()), sender};
  core::processor::move_bytes(buffer() + received_.size, &header, sizeof header);
  received_.size += sizeof header;
  received_.size += transfer.send(buffer() + received_.size, header.size);
  ++message_count_;
  release(this);
  announce(readable);
}

void Socket::take_datagram(Transfer& transfer, const Endpoint& sender) {
  if (!strikes(Fault::net)) return take_message(transfer, sender);
  const size_t way = way_of_fault(message_count_ > 0 ? 3 : 2);
  tell_fault(Fault::net, "the datagram %s",
             std::array{"is lost", "comes twice", "overtakes those before it"}[way]);
  if (way == 0) return;
  const size_t earlier = received_.size;
  if (Transfer again = transfer; way == 1) take_message(again, sender);
  take_message(transfer, sender);
  if (way == 2) std::rotate(buffer(), buffer() + earlier, buffer() + received_.size);
}

Result Socket::send_udp(Transfer& transfer, const Endpoint* to) {
  if (to == nullptr && phase != Phase::connected) return pick_port(), -EDESTADDRREQ;
  if (to != nullptr && to->port == 0) return -EINVAL;
  const Endpoint& target = to != nullptr ? *to : remote;
  const auto size = static_cast<Result>(transfer.left());
  pick_port();
  if (transfer.left() > longest_udp_message) return -EMSGSIZE;
  if (error != 0) return take_error();
  if ((shut_ & sending) != 0) return -EPIPE;
  Socket* receiver = nullptr;
  const Result refusal = find_receiver(target, receiver);
  if (refusal == -ENETUNREACH) return refusal;
  if (refusal != 0 && phase == Phase::connected && target.port == remote.port)
    error = ECONNREFUSED, announce(POLLERR);
  if (refusal != 0 || receiver->room() == 0) return size;
  Endpoint sender = local;
  if (sender.host.is_any()) sender.host = Host::loopback(target.host.is_four());
  receiver->take_datagram(transfer, sender);
  return size;
}

Result Socket::send_message(SystemCall& call, Transfer& transfer, int message_flags,
                            const Endpoint* to, Parcel* files) {
  if (transfer.left() > (options.send_buffer != 0 ? options.send_buffer : usual_buffer) - 32)
    return -EMSGSIZE;
  for (;;) {
    Socket* receiver = peer();
    if (const Result failure = to == nullptr            ? send_error(message_flags)
                               : (shut_ & sending) != 0 ? -EPIPE
                                                        : find_receiver(*to, receiver))
      return failure;
    if (receiver == nullptr) {
      make_room(received_.size);
      message_count_ = 0;
      return phase = Phase::fresh, -ECONNREFUSED;
    }
    if (receiver->peer_ != 0 && receiver->peer_ != id()) return -EPERM;
    if ((receiver->shut_ & receiving) != 0) return -EPIPE;
    if (const size_t begin = receiver->received_.size; receiver->room() > 0) {
      receiver->take_message(transfer, local);
      return receiver->attach(files, begin), transfer.done();
    }
    if (const Result failure =
            to == nullptr ? wait(call, *this, writable | trouble | shut_for_sending, message_flags)
                          : wait(call, *receiver, unblocked, message_flags))
      return failure;
  }
}

Result Socket::send(SystemCall& call, Transfer& transfer, int message_flags, const Endpoint* to,
                    Parcel* files) {
  if ((message_flags & MSG_OOB) != 0) refuse("sends urgent data");
  if (options.send_limit != 0) call.limit(options.send_limit);
  if (type == SOCK_STREAM && family == AF_UNIX && to != nullptr)
    return phase == Phase::connected ? -EISCONN : -EOPNOTSUPP;
  if (type == SOCK_STREAM) return send_stream(call, transfer, message_flags, files);
  if (family != AF_UNIX) return send_udp(transfer, to);
  return send_message(call, transfer, message_flags, type == SOCK_DGRAM ? to : nullptr, files);
}

void Socket::make_room(size_t count, Parcel* files) {
  detach(count, files);
  const bool was_writable = peer() == nullptr || peer()->is_writable();
  received_.drop(buffer(), count);
  for_each_sender([&](Socket& sender) {
    if (count == 0 || !sender.is_writable()) return;
    if (!was_writable) release(&sender);
    if (!was_writable || !is_tcp()) sender.announce(writable);
  });
}

Result Socket::hand_over_message(Transfer& transfer, int message_flags, Receipt& receipt) {
  const Header header = first_header();
  transfer.receive(buffer() + sizeof header, header.size);
  receipt = {header.sender, header.sender.is_named(), transfer.done() < header.size};
  if ((message_flags & MSG_PEEK) == 0)
    --message_count_, make_room(sizeof header + header.size, &receipt.files);
  return (message_flags & MSG_TRUNC) != 0 ? header.size : transfer.done();
}

Result Socket::receive_error() const {
  if (type == SOCK_DGRAM || phase >= Phase::connected) return 0;
  if (!is_tcp()) return type == SOCK_STREAM ? -EINVAL : -ENOTCONN;
  return phase == Phase::listening || (shut_ & receiving) == 0 ? -ENOTCONN : 0;
}

/// TCP lets a peek wait until all is there. It returns an error only if nothing is.
Result Socket::await_all(SystemCall& call, size_t count, int message_flags) {
  while (received_.size < count && error == 0 && (shut_ & receiving) == 0) {
    own_task().amount = count;
    if (const Result failure = wait(call, *this, POLLRDHUP | trouble, message_flags))
      return received_.size > 0 ? 0 : failure;
  }
  return 0;
}

bool Socket::hand_over_bytes(Transfer& transfer, int message_flags, Receipt& receipt) {
  const bool peeks = (message_flags & MSG_PEEK) != 0;
  const bool wants_all = (message_flags & MSG_WAITALL) != 0;
  if (!wants_all) transfer.offer_shortfall(bytes_through_files());
  const size_t count = transfer.receive(buffer(), bytes_through_files());
  if (!peeks) make_room(count, &receipt.files);
  return transfer.left() == 0 || peeks || receipt.files.size > 0 || !wants_all;
}

Result Socket::receive(SystemCall& call, Transfer& transfer, int message_flags, Receipt& receipt) {
  if ((message_flags & (MSG_OOB | MSG_ERRQUEUE)) != 0)
    refuse("receives urgent data or queued errors");
  if (options.receive_limit != 0) call.limit(options.receive_limit);
  if (const Result refusal = receive_error()) return refusal;
  offer_reset();
  const bool peeks = (message_flags & MSG_PEEK) != 0;
  const bool may_wait = blocks() && (message_flags & MSG_DONTWAIT) == 0;
  if (const Result failure = peeks && may_wait && is_tcp() && (message_flags & MSG_WAITALL) != 0
                                 ? await_all(call, transfer.left(), message_flags)
                                 : 0)
    return failure;
  for (;;) {
    if ((events(0) & (readable | trouble)) != 0) acquire(this);
    if (type != SOCK_STREAM && error != 0) return take_error();
    if (message_count_ > 0) return hand_over_message(transfer, message_flags, receipt);
    if (received_.size > 0 && hand_over_bytes(transfer, message_flags, receipt))
      return transfer.done();
    if (error != 0 && !(is_tcp() && has_seen_end_))
      return is_tcp() && transfer.done() > 0 ? transfer.done() : transfer.done_or(take_error());
    if ((shut_ & receiving) != 0 && (type != SOCK_DGRAM || may_wait)) return transfer.done();
    if (const Result failure = wait(call, *this, readable | trouble, message_flags))
      return transfer.done_or(failure);
  }
}

}  // namespace rouse::posix::os
