// System V's message queues, as in msgop(2).

#include <sys/msg.h>
#include <sys/syscall.h>

#include <bit>

#include "primitives/system/ipc/keys.hpp"
#include "primitives/system/ipc/message_queue.hpp"

namespace rouse::posix::os {
namespace {

constexpr KeyedObject::Kind queue_kind = KeyedObject::Kind::queue;
constexpr size_t usual_queue_size = 16384;
constexpr size_t longest_typed_message = 8192;

MessageQueue& messages_of(const KeyedObject& queue) {
  return static_cast<MessageQueue&>(file(queue.store));
}

/// What a task waits for: room for so many bytes, or a message of a type.
struct QueueWait {
  Word detail : 47;
  Word is_exception : 1;
  Word queue : 16;

  [[nodiscard]] const KeyedObject* object() const { return keyed_object(queue_kind, queue); }
};

bool has_room(const Task& task) {
  const auto wait = std::bit_cast<QueueWait>(task.argument);
  const KeyedObject* queue = wait.object();
  return queue == nullptr || (messages_of(*queue).bytes + wait.detail <= queue->size &&
                              messages_of(*queue).count < queue->size);
}

const MessageQueue::Message* wanted_message(QueueWait wait) {
  return messages_of(*wait.object()).cheapest([&](long type) -> long {
    if (wait.detail < 0) return type <= -wait.detail ? type : -1;
    return wait.detail == 0 || (type == wait.detail) != (wait.is_exception != 0) ? 0 : -1;
  });
}

bool has_message(const Task& task) {
  const auto wait = std::bit_cast<QueueWait>(task.argument);
  return wait.object() == nullptr || wanted_message(wait) != nullptr;
}

/// Neither call is ever restarted.
Result await_queue(SystemCall& call, bool (*condition)(const Task&), QueueWait wait, int flags,
                   int if_busy) {
  if ((flags & IPC_NOWAIT) != 0) call.limit(0);
  const Result error = call.wait_until(condition, std::bit_cast<Word>(wait));
  if (error != 0) return error == interrupted && (flags & IPC_NOWAIT) == 0 ? -EINTR : -if_busy;
  return wait.object() == nullptr ? notice_removal(wait.queue) : 0;
}

Result send_typed(SystemCall& call, int id, const long* message, size_t size, int flags) {
  mention_formatted("queue %d", id);
  const KeyedObject* queue = keyed_object(queue_kind, id);
  if (queue == nullptr || size > longest_typed_message) return -EINVAL;
  expect_written(get(message), in_system_call);
  if (*message < 1) return -EINVAL;
  const bool is_full = messages_of(*queue).bytes + size > queue->size;
  if (const Result error =
          await_queue(call, has_room, {static_cast<Word>(size), 0, id}, flags, EAGAIN))
    return error;
  if (is_full) messages_of(*queue).acquire_room();
  messages_of(*queue).add(*message, message + 1, size);
  return 0;
}

Result receive_typed(SystemCall& call, int id, long* message, size_t size, long type, int flags) {
  constexpr long greatest_type = (1L << 46U) - 1;
  mention_formatted("queue %d", id);
  if ((flags & MSG_COPY) != 0) refuse("copies a message without taking it");
  const KeyedObject* queue = keyed_object(queue_kind, id);
  if (queue == nullptr) return -EINVAL;
  if (type > greatest_type) pass_limit("46 bits in the type of a message");
  const QueueWait wait{std::max(type, -greatest_type), (flags & MSG_EXCEPT) != 0 ? -1 : 0, id};
  if (const Result error = await_queue(call, has_message, wait, flags, ENOMSG)) return error;
  const MessageQueue::Message& found = *wanted_message(wait);
  if (found.size > size && (flags & MSG_NOERROR) == 0) return -E2BIG;
  const long found_type = found.rank;
  const Result count = messages_of(*queue).take(found, message + 1, size);
  put(message, found_type);
  return count;
}

Result get_typed_queue(SystemCall& /*call*/, key_t key, int flags) {
  KeyedObject* queue = nullptr;
  if (const Result error = find_or_make(queue_kind, key, flags, queue)) return error;
  if (queue->store == 0) {
    auto& messages = make_file<MessageQueue>();
    messages.references = 1;
    queue->store = messages.id();
    queue->size = usual_queue_size;
  }
  return queue->id();
}

Result control_typed_queue(SystemCall& /*call*/, int id, int command, msqid_ds* status) {
  mention_formatted("queue %d", id);
  KeyedObject* queue = keyed_object(queue_kind, id);
  if (queue == nullptr) return -EINVAL;
  switch (command) {
    case IPC_RMID:
      messages_of(*queue).let_go();
      return queue->remove(), 0;
    case IPC_STAT:
      put(status, {});
      queue->describe(status->msg_perm);
      status->msg_qnum = messages_of(*queue).count;
      status->__msg_cbytes = messages_of(*queue).bytes;
      status->msg_qbytes = queue->size;
      return 0;
    case IPC_SET:
      if (get(status).msg_qbytes > usual_queue_size) return -EPERM;
      queue->mode = status->msg_perm.mode & ACCESSPERMS;
      queue->size = status->msg_qbytes;
      return 0;
    default:
      refuse("calls msgctl with a command");
  }
}

}  // namespace

void bind_typed_queues(Calls& calls) {
  calls.add<get_typed_queue>("msgget", SYS_msgget);
  calls.add<send_typed>("msgsnd", SYS_msgsnd, cancels);
  calls.add<receive_typed>("msgrcv", SYS_msgrcv, transfers);
  calls.add<control_typed_queue>("msgctl", SYS_msgctl);
}

}  // namespace rouse::posix::os
