#pragma once

// Sockets, as in socket(7), unix(7), tcp(7) and udp(7). What is sent arrives at once, in the
// receiver's buffer, and is lost only by a fault or if UDP finds that full. A connection is two
// sockets that name each other; the server's is made by `connect`, and waits in the listener's
// queue.

#include <sys/socket.h>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/sockets/endpoint.hpp"

namespace rouse::posix::os {

/// An accepted connection starts with the options of its listener.
struct SocketOptions {
  /// SO_SNDTIMEO and SO_RCVTIMEO, in nanoseconds. 0 means no timeout.
  Word send_limit = 0;
  Word receive_limit = 0;
  int send_buffer = 0;
  int receive_buffer = 0;
  int lingers = 0;
  int linger_seconds = 0;
  int reuses_address = 0;
  int reuses_port = 0;
  int only_six = 0;
  /// The values of the options that make no difference on a loopback that loses and delays nothing.
  std::array<int, 11> others{};
};

/// The files that one message passes, as with SCM_RIGHTS.
using Parcel = Table<FileId, 32>;

inline void let_go_of(Parcel& files) {
  for (const FileId id : files) file(id).let_go();
  clear(files);
}

/// What a receive says of a message, besides its bytes.
struct Receipt {
  Endpoint sender;
  bool has_sender = false;
  bool is_cut = false;
  /// The files that were sent with it, each with one reference.
  Parcel files{};
};

class Socket final : public File {
 public:
  static constexpr Kind own_kind = Kind::socket;
  enum class Phase : std::uint8_t { fresh, listening, connected, reset };
  enum Shut : std::uint8_t { receiving = 1, sending = 2, both = 3 };

  Socket(int own_family, int own_type, int open_flags);

  const int family;
  const int type;
  /// The pending error, which the next call returns, unless SO_ERROR reads it first.
  int error = 0;
  Phase phase = Phase::fresh;
  /// The process that has made it, or its listener.
  pid_t maker = static_cast<pid_t>(get_process_id());
  SocketOptions options;
  Endpoint local;
  Endpoint remote;

  [[nodiscard]] bool is_tcp() const { return family != AF_UNIX && type == SOCK_STREAM; }

  /// A TCP connection is over once both sides have ended their streams.
  [[nodiscard]] bool has_peer() const {
    return phase == Phase::connected && !(is_tcp() && has_seen_end_ && (shut_ & sending) != 0);
  }

  Result bind(const Endpoint& wanted);
  Result listen(int backlog);
  Result connect(SystemCall& call, const Endpoint& wanted);
  void connect_to(Socket& other);
  /// On success `accepted` has one reference, which the caller must let go.
  Result accept(SystemCall& call, Socket*& accepted);
  Result shut_down(unsigned ways);

  /// If it sends anything, it takes the files out of the parcel.
  Result send(SystemCall& call, Transfer& transfer, int message_flags, const Endpoint* to,
              Parcel* files = nullptr);
  Result receive(SystemCall& call, Transfer& transfer, int message_flags, Receipt& receipt);

  Result read(SystemCall& call, Transfer& transfer) override {
    Receipt unused;
    const Result result = transfer.left() == 0 ? 0 : receive(call, transfer, 0, unused);
    return let_go_of(unused.files), result;
  }
  Result write(SystemCall& call, Transfer& transfer) override {
    return send(call, transfer, 0, nullptr);
  }
  unsigned events(ThreadId asker) override;
  bool has_enough(std::uint64_t amount) override { return received_.size >= amount; }
  bool awaits_clients() override { return phase == Phase::listening; }
  void describe(struct stat& status) override { status.st_mode = S_IFSOCK | ACCESSPERMS; }
  Result unread() override;
  void offer_reset() override;
  void end_visit() override;
  [[nodiscard]] pid_t maker_of_peer() const { return peer() != nullptr ? peer()->maker : maker; }

 private:
  /// This precedes each message in the receive buffer.
  struct Header {
    std::uint32_t size;
    Endpoint sender;
  };

  void close() override;
  [[nodiscard]] Socket* peer() const {
    return peer_ != 0 ? &static_cast<Socket&>(file(peer_)) : nullptr;
  }
  [[nodiscard]] bool is_closed() const { return references <= outside_references_; }
  Result take_error() { return -std::exchange(error, 0); }
  /// Blocks until `on` may be ready. Returns 0 if the caller should try again, or else an error.
  Result wait(SystemCall& call, File& on, unsigned wanted, int message_flags);
  void tell_of_change();
  /// Calls `visit` with each socket whose peer this is.
  template <class Visit>
  void for_each_sender(const Visit& visit) {
    if (type == SOCK_DGRAM) {
      find_file<Socket>([&](Socket& other) {
        if (other.peer_ == id()) visit(other);
        return false;
      });
    } else if (Socket* other = peer()) {
      visit(*other);
    }
  }

  // Names and connections.
  [[nodiscard]] bool hears(const Host& host) const;
  [[nodiscard]] bool is_taken(const Endpoint& wanted) const;
  Result bind_locally(const Endpoint& wanted);
  void pick_port();
  void become_receiver();
  /// The socket that would get what is sent there, or else an error.
  Result find_receiver(const Endpoint& wanted, Socket*& found) const;
  Result connect_stream(SystemCall& call, const Endpoint& wanted);
  void join_queue(Socket& listener, const Endpoint& wanted);
  Table<FileId, SOMAXCONN + 1>& queue() {
    return *reinterpret_cast<Table<FileId, SOMAXCONN + 1>*>(buffer());
  }
  void stop_listening();
  void take_reset();

  // Data.
  [[nodiscard]] size_t room() const;
  [[nodiscard]] bool is_writable() const;
  [[nodiscard]] Header first_header() const;
  Result send_error(int message_flags);
  [[nodiscard]] Result receive_error() const;
  /// Returns whether the call is then over.
  bool hand_over_bytes(Transfer& transfer, int message_flags, Receipt& receipt);
  Result send_stream(SystemCall& call, Transfer& transfer, int message_flags, Parcel* files);
  Result send_message(SystemCall& call, Transfer& transfer, int message_flags, const Endpoint* to,
                      Parcel* files);
  Result send_udp(Transfer& transfer, const Endpoint* to);
  void take_message(Transfer& transfer, const Endpoint& sender);
  void take_datagram(Transfer& transfer, const Endpoint& sender);
  Result hand_over_message(Transfer& transfer, int message_flags, Receipt& receipt);
  void make_room(size_t count, Parcel* files = nullptr);
  Result await_all(SystemCall& call, size_t count, int message_flags);

  // Files on their way, each with the place in the buffer of the bytes that it came with.
  void attach(Parcel* files, size_t begin);
  /// How many bytes a receive may take, since it ends with the first that came with files.
  [[nodiscard]] size_t bytes_through_files() const;
  /// Takes out the files of the first `count` bytes, which are about to be dropped.
  void detach(size_t count, Parcel* into);

  Queue received_;
  std::uint32_t message_count_ = 0;
  std::uint32_t backlog_ = 0;
  /// How many of its references are held by threads that wait to send or to connect to it.
  std::uint16_t outside_references_ = 0;
  std::uint16_t passed_count_ = 0;
  FileId peer_ = 0;
  /// The inode of the path that a Unix socket is bound to.
  InodeId inode_ = 0;
  std::uint8_t shut_ = 0;
  /// A port that the system has picked is given up when TCP is done with it, and still shown.
  bool has_picked_port_ = false;
  bool has_lost_port_ = false;
  /// Whether a TCP peer has ended its stream in an orderly way, and not by a reset.
  bool has_seen_end_ = false;
  /// Whether a connect has returned EINPROGRESS, and no later one has reported the outcome.
  bool is_connecting_ = false;
};

}  // namespace rouse::posix::os
