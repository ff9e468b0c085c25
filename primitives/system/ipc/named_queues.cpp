// POSIX's message queues, as in mq_overview(7). There are none at the start.

#include <mqueue.h>

#include "primitives/posix/time/time.hpp"
#include "primitives/system/ipc/message_queue.hpp"
#include "primitives/system/signals/timers.hpp"

namespace rouse::posix::os {
namespace {

/// What Linux gives by default, and allows a user with no privilege.
constexpr long most_queued_messages = 10;
constexpr long longest_queued_message = 8192;

/// It holds its queue.
struct QueueName {
  std::array<char, NAME_MAX + 1> letters;
  FileId queue;
  std::uint16_t capacity;
  std::uint32_t message_size;
};

Table<QueueName, 256>& queue_names() {
  return *core::pointer_to<Table<QueueName, 256>>(place_of(Part::keys) + core::layout::mebibyte);
}

class QueueEnd final : public File {
 public:
  static constexpr Kind own_kind = Kind::queue_end;

  QueueEnd(const QueueName& name, int open_flags)
      : File(own_kind, open_flags),
        queue(static_cast<MessageQueue&>(file(name.queue))),
        capacity(name.capacity),
        message_size(name.message_size) {
    ++queue.references;
  }

  MessageQueue& queue;
  const size_t capacity;
  const size_t message_size;

  unsigned events(ThreadId /*asker*/) override {
    return (queue.count > 0 ? readable : 0) | (queue.count < capacity ? writable : 0);
  }
  void acquire_events() override { acquire(&queue); }

  Result await(SystemCall& call, unsigned event, const timespec* deadline) {
    if (deadline != nullptr && !is_valid(get(deadline))) return -EINVAL;
    if (deadline != nullptr && (events(0) & event) == 0 && blocks()) {
      const Word now = epoch_of(CLOCK_REALTIME) + ask(Op::now, 0, 0, abi::flag::continued);
      call.limit(std::max<Word>(nanoseconds_in(*deadline) - now, 0));
    }
    while ((events(0) & event) == 0) {
      if (const Result error = blocks() ? call.wait_for(*this, event) : -EAGAIN) return error;
      if (event == writable) queue.acquire_room();
    }
    return 0;
  }

  void announce_to_all(unsigned event) const {
    find_file<QueueEnd>([&](const QueueEnd& end) {
      if (&end.queue == &queue) end.announce(event);
      return false;
    });
  }

 private:
  void close() override { queue.let_go(); }
};

Result find_queue_name(const char* name, QueueName*& found) {
  SystemCall::mention(name);
  const std::string_view text = name;
  if (!text.starts_with('/')) return -EINVAL;
  if (text.size() == 1) return -ENOENT;
  if (text.find('/', 1) != text.npos) return -EACCES;
  if (text.size() > NAME_MAX) return -ENAMETOOLONG;
  found = queue_names().find([&](const QueueName& each) { return each.letters.data() == text; });
  return 0;
}

Result open_queue(SystemCall& /*call*/, const char* name, int flags, const mq_attr* attributes) {
  QueueName* found = nullptr;
  if (const Result error = find_queue_name(name, found)) return error;
  if (found != nullptr && (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL)) return -EEXIST;
  if (found == nullptr && (flags & O_CREAT) == 0) return -ENOENT;
  if (found == nullptr) {
    if (attributes != nullptr) note_read(&attributes->mq_maxmsg, 2 * sizeof(long));
    const long capacity = attributes != nullptr ? attributes->mq_maxmsg : most_queued_messages;
    const long size = attributes != nullptr ? attributes->mq_msgsize : longest_queued_message;
    expect_written(capacity, in_system_call);
    expect_written(size, in_system_call);
    if (capacity < 1 || capacity > most_queued_messages || size < 1 ||
        size > longest_queued_message)
      return -EINVAL;
    auto& queue = make_file<MessageQueue>();
    queue.references = 1;
    found = &queue_names().add(
        {{}, queue.id(), static_cast<std::uint16_t>(capacity), static_cast<std::uint32_t>(size)},
        "256 message queues");
    std::string_view(name).copy(found->letters.data(), NAME_MAX);
  }
  return install(make_file<QueueEnd>(*found, flags & (O_ACCMODE | O_NONBLOCK)), O_CLOEXEC, {name});
}

Result unlink_queue(SystemCall& /*call*/, const char* name) {
  QueueName* found = nullptr;
  if (const Result error = find_queue_name(name, found)) return error;
  if (found == nullptr) return -ENOENT;
  File& queue = file(found->queue);
  queue_names().erase(found);
  queue.let_go();
  return 0;
}

Result send_queued(SystemCall& call, int descriptor, const char* text, size_t size,
                   unsigned priority, const timespec* deadline) {
  if (priority >= MQ_PRIO_MAX) return -EINVAL;
  const Held held(descriptor);
  auto* end = held.as<QueueEnd>();
  if (end == nullptr || !end->may_write()) return -EBADF;
  if (size > end->message_size) return -EMSGSIZE;
  if (const Result error = end->await(call, writable, deadline)) return error;
  end->queue.add(priority, text, size);
  end->announce_to_all(readable);
  return 0;
}

Result receive_queued(SystemCall& call, int descriptor, char* text, size_t size, unsigned* priority,
                      const timespec* deadline) {
  const Held held(descriptor);
  auto* end = held.as<QueueEnd>();
  if (end == nullptr || !end->may_read()) return -EBADF;
  if (size < end->message_size) return -EMSGSIZE;
  if (const Result error = end->await(call, readable, deadline)) return error;
  const MessageQueue::Message& message =
      *end->queue.cheapest([](long rank) { return MQ_PRIO_MAX - rank; });
  const auto rank = static_cast<unsigned>(message.rank);
  const Result count = end->queue.take(message, text, size);
  if (priority != nullptr) put(priority, rank);
  end->announce_to_all(writable);
  return count;
}

Result set_queue_attributes(SystemCall& /*call*/, int descriptor, const mq_attr* next,
                            mq_attr* old) {
  if (next != nullptr && (get(&next->mq_flags) & ~long{O_NONBLOCK}) != 0) return -EINVAL;
  const Held held(descriptor);
  auto* end = held.as<QueueEnd>();
  if (end == nullptr) return -EBADF;
  const int before = end->flags & O_NONBLOCK;
  if (next != nullptr) end->flags = (end->flags & ~O_NONBLOCK) | static_cast<int>(next->mq_flags);
  if (old != nullptr)
    put(old, {before,
              static_cast<long>(end->capacity),
              static_cast<long>(end->message_size),
              static_cast<long>(end->queue.count),
              {}});
  return 0;
}

}  // namespace

void bind_named_queues(Calls& calls) {
  calls.add<open_queue>("mq_open", Calls::no_number);
  calls.wrap(
      "mq_open", +[](const char* name, int flags, mode_t /*mode*/, const mq_attr* attributes) {
        return Entry<open_queue>::call(name, flags, (flags & O_CREAT) != 0 ? attributes : nullptr);
      });
  calls.wrap(
      "__mq_open_2",
      +[](const char* name, int flags) { return Entry<open_queue>::call(name, flags, nullptr); });
  calls.wrap("mq_close", close_descriptor);
  calls.add<unlink_queue>("mq_unlink", Calls::no_number);
  calls.add<send_queued>("mq_send", Calls::no_number, cancels);
  calls.wrap("mq_timedsend", Entry<send_queued>::call);
  calls.wrap(
      "mq_send", +[](int descriptor, const char* text, size_t size, unsigned priority) {
        return Entry<send_queued>::call(descriptor, text, size, priority, nullptr);
      });
  calls.add<receive_queued>("mq_receive", Calls::no_number, transfers);
  calls.wrap("mq_timedreceive", Entry<receive_queued>::call);
  calls.wrap(
      "mq_receive", +[](int descriptor, char* text, size_t size, unsigned* priority) {
        return Entry<receive_queued>::call(descriptor, text, size, priority, nullptr);
      });
  calls.add<set_queue_attributes>("mq_setattr", Calls::no_number);
  calls.wrap(
      "mq_getattr", +[](int descriptor, mq_attr* old) {
        return Entry<set_queue_attributes>::call(descriptor, nullptr, old);
      });
}

}  // namespace rouse::posix::os
