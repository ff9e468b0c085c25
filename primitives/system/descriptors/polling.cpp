// poll(2) and select(2). A wait keeps its files open, and looks the numbers up again when it ends.

#include <sys/select.h>
#include <sys/syscall.h>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/signals/timers.hpp"

namespace rouse::posix::os {
namespace {

unsigned events_among(File& polled, unsigned wanted) {
  const unsigned found = polled.events(core::running_thread) & wanted & ~unreported;
  if (found != 0) polled.acquire_events();
  return found;
}

/// These calls never start again after a handler.
Result after_wait(Result error) { return error == interrupted ? -EINTR : 0; }

Result poll_until(SystemCall& call, pollfd* entries, nfds_t count) {
  if (count > most_descriptors) return -EINVAL;
  note_write(entries, count * sizeof *entries);
  const std::span all{entries, count};
  const auto wanted_by = [](const pollfd& entry) {
    return (static_cast<std::uint16_t>(entry.events) | trouble) & ~unreported;
  };
  for (;;) {
    Result ready = 0;
    for (pollfd& entry : all) {
      entry.revents = 0;
      if (entry.fd < 0) continue;
      const Held polled(entry.fd);
      entry.revents =
          static_cast<short>(polled ? events_among(*polled, wanted_by(entry)) : POLLNVAL);
      ready += entry.revents != 0 ? 1 : 0;
    }
    if (ready > 0) return ready;
    for (const pollfd& entry : all) {
      if (entry.fd >= 0) SystemCall::watch(*Held(entry.fd), wanted_by(entry));
    }
    if (const Result error = call.wait()) return after_wait(error);
    note_write(entries, count * sizeof *entries);
  }
}

Result poll_briefly(SystemCall& call, pollfd* entries, nfds_t count, int milliseconds) {
  call.limit(milliseconds * (billion / 1000));
  return poll_until(call, entries, count);
}

Result take_limit_and_mask(SystemCall& call, const timespec* limit, const SignalSet* mask) {
  if (limit != nullptr && !is_valid(get(limit))) return -EINVAL;
  if (limit != nullptr) call.limit(nanoseconds_in(*limit));
  call.use_mask(mask);
  return 0;
}

Result poll_with_mask(SystemCall& call, pollfd* entries, nfds_t count, const timespec* limit,
                      const SignalSet* mask) {
  if (const Result error = take_limit_and_mask(call, limit, mask)) return error;
  return poll_until(call, entries, count);
}

/// The sets for reading, writing and exceptions.
class Selection {
 public:
  Selection(int count, std::array<fd_set*, 3> sets)
      : count_(std::min(count, FD_SETSIZE)), sets_(sets) {
    for (const fd_set* set : sets) {
      if (set != nullptr) note_read(set, bytes());
    }
  }

  /// -EBADF, or whether any descriptor is ready.
  [[nodiscard]] Result look() const {
    Result found = 0;
    for (int number = 0; number < count_; ++number) {
      if (wanted(number) == 0) continue;
      const Held polled(number);
      if (!polled) return -EBADF;
      found |= events_among(*polled, wanted(number));
    }
    return found;
  }
  void watch() const {
    for (int number = 0; number < count_; ++number) {
      if (wanted(number) != 0) SystemCall::watch(*Held(number), wanted(number));
    }
  }
  /// Clears the descriptors that are not ready from the sets, and returns how many are left.
  [[nodiscard]] Result answer() const {
    Result ready = 0;
    for (size_t i = 0; i < sets_.size(); ++i) {
      if (sets_[i] == nullptr) continue;
      note_write(sets_[i], bytes());
      for (int number = 0; number < static_cast<int>(8 * bytes()); ++number) {
        if (!FD_ISSET(number, sets_[i])) continue;
        const bool stays = number < count_ && events_among(*Held(number), meanings[i]) != 0;
        if (!stays) FD_CLR(number, sets_[i]);
        ready += stays ? 1 : 0;
      }
    }
    return ready;
  }

 private:
  static constexpr std::array<unsigned, 3> meanings{readable | trouble, writable | POLLERR,
                                                    POLLPRI};

  [[nodiscard]] size_t bytes() const { return (count_ + NFDBITS - 1) / NFDBITS * sizeof(fd_mask); }
  [[nodiscard]] unsigned wanted(int number) const {
    unsigned events = 0;
    for (size_t i = 0; i < sets_.size(); ++i) {
      if (sets_[i] != nullptr && FD_ISSET(number, sets_[i])) events |= meanings[i];
    }
    return events;
  }

  int count_;
  std::array<fd_set*, 3> sets_;
};

Result select_with_mask(SystemCall& call, int count, fd_set* reads, fd_set* writes,
                        fd_set* exceptions, const timespec* limit, const SignalSet* mask) {
  if (const Result error = count < 0 ? -EINVAL : take_limit_and_mask(call, limit, mask))
    return error;
  const Selection selection(count, {reads, writes, exceptions});
  for (Result found = 0; (found = selection.look()) <= 0;) {
    if (found < 0) return found;
    selection.watch();
    const Result error = call.wait();
    if (error == interrupted) return -EINTR;
    if (error != 0) break;
  }
  return selection.answer();
}

/// Linux leaves the time that was not used in its argument.
Result select_briefly(SystemCall& call, int count, fd_set* reads, fd_set* writes,
                      fd_set* exceptions, timeval* limit) {
  constexpr Word million = billion / 1000;
  if (limit == nullptr)
    return select_with_mask(call, count, reads, writes, exceptions, nullptr, nullptr);
  const auto [seconds, microseconds] = get(limit);
  const timespec time{seconds + microseconds / million, microseconds % million * 1000};
  const Result result = select_with_mask(call, count, reads, writes, exceptions, &time, nullptr);
  if (const Word left = call.time_left(); left >= 0)
    put(limit, {left / billion, left % billion / 1000});
  return result;
}

}  // namespace

void bind_polling(Calls& calls) {
  calls.add<poll_briefly>("poll", SYS_poll, cancels);
  calls.add<poll_with_mask>("ppoll", SYS_ppoll, cancels);
  calls.add<select_briefly>("select", SYS_select, cancels);
  calls.add<select_with_mask>("pselect", Calls::no_number, cancels);
}

}  // namespace rouse::posix::os
