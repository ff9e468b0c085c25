#pragma once

#include "primitives/system/descriptors/file.hpp"

namespace rouse::posix::os {

/// The messages of a queue of System V's or of POSIX's, in the order of their sending. No
/// descriptor refers to it.
class MessageQueue final : public File {
 public:
  struct Message {
    /// Its type, or its priority.
    long rank;
    size_t size;

    [[nodiscard]] const char* bytes() const { return reinterpret_cast<const char*>(this + 1); }
    [[nodiscard]] size_t room() const { return sizeof *this + (size + 7) / 8 * 8; }
  };

  MessageQueue() : File(Kind::other, 0) {}

  size_t count = 0;
  size_t bytes = 0;

  /// The first of the messages that cost least, or null. A negative cost rules a message out.
  template <class Cost>
  [[nodiscard]] const Message* cheapest(const Cost& cost) const {
    const Message* found = nullptr;
    for (size_t at = 0; at < stored_.size;) {
      const auto* message = reinterpret_cast<const Message*>(buffer() + at);
      if (cost(message->rank) >= 0 && (found == nullptr || cost(message->rank) < cost(found->rank)))
        found = message;
      at += message->room();
    }
    return found;
  }

  void add(long rank, const void* text, size_t size) {
    const Message message{rank, size};
    if (stored_.size + message.room() > buffer_size) pass_limit("16 MiB in a message queue");
    note_read(text, size);
    char* place = buffer() + stored_.size;
    core::processor::move_bytes(place, &message, sizeof message);
    core::processor::move_bytes(place + sizeof message, text, size);
    stored_.size += message.room();
    ++count;
    bytes += size;
    release(this);
  }

  /// Copies out at most `most` of its bytes, and returns how many.
  Result take(const Message& message, void* text, size_t most) {
    const size_t size = std::min(most, message.size);
    const size_t room = message.room();
    const size_t at = core::address_of(&message) - core::address_of(buffer());
    acquire(this);
    note_write(text, size);
    core::processor::move_bytes(text, message.bytes(), size);
    --count;
    bytes -= message.size;
    Queue rest{stored_.size - at};
    rest.drop(buffer() + at, room);
    stored_.size -= room;
    release(&count);
    return static_cast<Result>(size);
  }

  /// For a sender that has had to wait.
  void acquire_room() { acquire(&count); }

 private:
  void close() override { stored_.drop(buffer(), stored_.size); }

  Queue stored_;
};

}  // namespace rouse::posix::os
