// eventfd(2), timerfd_create(2) and signalfd(2).

#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/signals/timers.hpp"

namespace rouse::posix::os {
namespace {

using Count = std::uint64_t;

class EventFile : public File {
 public:
  EventFile(Kind own_kind, int open_flags) : File(own_kind, O_RDWR | (open_flags & O_NONBLOCK)) {}

  Result seek(off_t /*offset*/, int /*whence*/) override { return 0; }

 protected:
  ~EventFile() = default;

  Result await_record(SystemCall& call, const Transfer& transfer, size_t size) {
    if (transfer.left() < size) return -EINVAL;
    while ((events(core::running_thread) & readable) == 0) {
      if (const Result error = blocks() ? call.wait_for(*this, readable) : -EAGAIN) return error;
    }
    acquire(this);
    return 0;
  }
  template <class Record>
  static Result hand_over(Transfer& transfer, const Record& record) {
    transfer.receive(reinterpret_cast<const char*>(&record), sizeof record);
    return transfer.done();
  }
};

class Counter final : public EventFile {
 public:
  Counter(unsigned first, int open_flags)
      : EventFile(Kind::other, open_flags),
        count_(first),
        is_semaphore_((open_flags & EFD_SEMAPHORE) != 0) {}

  Result read(SystemCall& call, Transfer& transfer) override {
    if (const Result error = await_record(call, transfer, sizeof count_)) return error;
    const Count taken = is_semaphore_ ? 1 : count_;
    count_ -= taken;
    announce(writable);
    return hand_over(transfer, taken);
  }
  Result write(SystemCall& call, Transfer& transfer) override {
    Count added = 0;
    if (transfer.left() != sizeof added) return -EINVAL;
    transfer.send(reinterpret_cast<char*>(&added), sizeof added);
    if (added == ~Count{0}) return -EINVAL;
    while (added > highest - count_) {
      if (const Result error = blocks() ? call.wait_for(*this, 0, added) : -EAGAIN) return error;
    }
    count_ += added;
    release(this);
    announce(readable);
    return sizeof added;
  }
  unsigned events(ThreadId /*asker*/) override {
    return (count_ > 0 ? POLLIN : 0) | (count_ < highest ? POLLOUT : 0);
  }
  bool has_enough(Count amount) override { return amount <= highest - count_; }

 private:
  static constexpr Count highest = ~Count{0} - 1;

  Count count_;
  bool is_semaphore_;
};

class TimerFile final : public EventFile {
 public:
  static constexpr Kind own_kind = Kind::timer;

  TimerFile(clockid_t clock, int open_flags)
      : EventFile(own_kind, open_flags), timer(make_timer({.clock = clock, .file = id()})) {}

  Timer& timer;

  Result read(SystemCall& call, Transfer& transfer) override {
    if (const Result error = await_record(call, transfer, sizeof(Count))) return error;
    return hand_over(transfer, timer.take_count());
  }
  unsigned events(ThreadId /*asker*/) override { return timer.count > 0 ? POLLIN : 0; }

 private:
  void close() override { remove_timer(timer); }
};

class SignalFile final : public EventFile {
 public:
  static constexpr Kind own_kind = Kind::signals;

  SignalFile(SignalSet wanted, int open_flags) : EventFile(own_kind, open_flags), mask(wanted) {}

  SignalSet mask;

  Result read(SystemCall& call, Transfer& transfer) override {
    if (const Result error = await_record(call, transfer, sizeof(signalfd_siginfo))) return error;
    while (transfer.left() >= sizeof(signalfd_siginfo)) {
      const std::optional<Signal> signal = take_signal(mask);
      if (!signal) break;
      signalfd_siginfo record{};
      record.ssi_signo = signal->number;
      record.ssi_code = signal->code;
      record.ssi_pid = signal->sender;
      record.ssi_status = signal->status;
      record.ssi_uid = getuid();
      record.ssi_int = static_cast<int>(signal->value);
      record.ssi_ptr = signal->value;
      hand_over(transfer, record);
    }
    return transfer.done();
  }
  unsigned events(ThreadId asker) override { return (pending_for(asker) & mask) != 0 ? POLLIN : 0; }
};

constexpr int usual_flags = O_CLOEXEC | O_NONBLOCK;

Result open_counter(SystemCall& /*call*/, unsigned first, int flags) {
  if ((flags & ~(usual_flags | EFD_SEMAPHORE)) != 0) return -EINVAL;
  return install(make_file<Counter>(first, flags), flags, {"an eventfd", Label::Source::created});
}

Result open_timer(SystemCall& /*call*/, clockid_t clock, int flags) {
  if ((flags & ~usual_flags) != 0 || !is_timer_clock(clock)) return -EINVAL;
  return install(make_file<TimerFile>(clock, flags), flags, {"a timerfd", Label::Source::created});
}

Result set_timer_file(SystemCall& /*call*/, int descriptor, int flags, const itimerspec* next,
                      itimerspec* old) {
  const itimerspec wanted = get(next);
  if ((flags & ~(TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET)) != 0 || !is_valid(wanted))
    return -EINVAL;
  const Held held(descriptor);
  auto* file = held.as<TimerFile>();
  if (file == nullptr) return held.error(EINVAL);
  if (old != nullptr) put(old, file->timer.setting());
  release(file);
  file->timer.set(wanted, (flags & TFD_TIMER_ABSTIME) != 0);
  return 0;
}

Result get_timer_file(SystemCall& /*call*/, int descriptor, itimerspec* setting) {
  const Held held(descriptor);
  auto* file = held.as<TimerFile>();
  if (file == nullptr) return held.error(EINVAL);
  put(setting, file->timer.setting());
  return 0;
}

Result open_signals(SystemCall& /*call*/, int descriptor, const SignalSet* mask, int flags) {
  if ((flags & ~usual_flags) != 0) return -EINVAL;
  if (descriptor == -1)
    return install(make_file<SignalFile>(get(mask), flags), flags,
                   {"a signalfd", Label::Source::created});
  const Held held(descriptor);
  auto* file = held.as<SignalFile>();
  if (file == nullptr) return held.error(EINVAL);
  file->mask = get(mask);
  file->announce(readable);
  return descriptor;
}

}  // namespace

void announce_signal() {
  find_file<SignalFile>([](SignalFile& each) { return each.announce(readable), false; });
}

void bind_event_files(Calls& calls) {
  calls.add<open_counter>("eventfd", SYS_eventfd2);
  calls.wrap(
      "eventfd_read", +[](int descriptor, Count* count) {
        return read_bytes(descriptor, count, sizeof *count) > 0 ? 0 : -1;
      });
  calls.wrap(
      "eventfd_write", +[](int descriptor, Count count) {
        return write_bytes(descriptor, &count, sizeof count) > 0 ? 0 : -1;
      });
  calls.add<open_timer>("timerfd_create", SYS_timerfd_create);
  calls.add<set_timer_file>("timerfd_settime", SYS_timerfd_settime);
  calls.add<get_timer_file>("timerfd_gettime", SYS_timerfd_gettime);
  calls.add<open_signals>("signalfd", Calls::no_number);
}

}  // namespace rouse::posix::os
