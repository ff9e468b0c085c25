// The calls that any descriptor takes.

#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

template <bool writes>
Result transfer_parts(SystemCall& call, int descriptor, const iovec* parts, int count,
                      bool is_vector) {
  const Held file(descriptor);
  if (!file || !(writes ? file->may_write() : file->may_read())) return -EBADF;
  if (count < 0 || count > IOV_MAX) return -EINVAL;
  Transfer transfer(parts, count);
  if (is_vector && transfer.left() == 0 && file->kind != Kind::epoll) return 0;
  if (transfer.starts_in_forbidden_page(!writes)) return -EFAULT;
  return writes ? file->write(call, transfer) : file->read(call, transfer);
}

template <bool writes>
Result transfer_vector(SystemCall& call, int descriptor, const iovec* parts, int count) {
  if (count > 0 && count <= IOV_MAX) note_read(parts, count * sizeof *parts);
  return transfer_parts<writes>(call, descriptor, parts, count, true);
}

template <bool writes>
Result transfer_plain(SystemCall& call, int descriptor, void* bytes, size_t count) {
  const iovec part{bytes, count};
  return transfer_parts<writes>(call, descriptor, &part, 1, false);
}

/// preadv2 and pwritev2, which take an offset of -1 for the file's own position.
template <bool writes>
Result transfer_with_flags(SystemCall& call, int descriptor, const iovec* parts, int count,
                           off_t offset, int flags) {
  // No file is slow, and a program has other ways to sync.
  if ((flags & ~(RWF_HIPRI | (may_meet(Fault::power) ? 0 : RWF_DSYNC | RWF_SYNC))) != 0)
    return Held(descriptor) ? -EOPNOTSUPP : -EBADF;
  return offset == -1 ? transfer_vector<writes>(call, descriptor, parts, count)
                      : transfer_at_offset(call, writes, descriptor, parts, count, offset);
}

long write_vector(int descriptor, const iovec* parts, int count) {
  if (!is_surely_console(descriptor, true))
    return Entry<transfer_vector<true>>::call(descriptor, parts, count);
  return write_each_part<write_bytes>(descriptor, parts, count);
}

Result seek(SystemCall& /*call*/, int descriptor, off_t offset, int whence) {
  const Held file(descriptor);
  if (!file) return -EBADF;
  return whence < SEEK_SET || whence > SEEK_HOLE ? -EINVAL : file->seek(offset, whence);
}

void vacate(int number) {
  Descriptor& descriptor = *entry_of(number);
  if (descriptor.file == 0) return;
  File& closed = file(descriptor.file);
  clear(descriptor);
  if (abilities.forks) {
    tell({.stage = core::SystemNote::closes, .number = number});
    // The end of file comes after every process's close, and not only after the last.
    closed.references > 1 ? release(&closed.references) : acquire(&closed.references);
  }
  drop_process_locks(closed);
  closed.let_go();
}

Result close_one(SystemCall& /*call*/, int descriptor) {
  if (!Held(descriptor)) return -EBADF;
  const Result error = may_meet(Fault::io) ? file(entry_of(descriptor)->file).error_at_close() : 0;
  if (marks_descriptors()) release(mark_of(descriptor));
  vacate(descriptor);
  return error;
}

Result close_several(SystemCall& call, unsigned first, unsigned last, unsigned flags) {
  if (first > last || (flags & ~(CLOSE_RANGE_CLOEXEC | CLOSE_RANGE_UNSHARE)) != 0) return -EINVAL;
  if ((flags & CLOSE_RANGE_UNSHARE) != 0) refuse("gives itself descriptors of its own");
  if (hides_descriptors()) need_real_descriptors();
  for (unsigned number = first; number <= std::min(last, most_descriptors - 1U); ++number) {
    Descriptor& entry = descriptors()[number];
    if (entry.file != 0 && flags != 0) entry.closes_on_exec = true;
    if (entry.file == 0 || flags != 0) continue;
    note_closing(static_cast<int>(number));
    close_one(call, static_cast<int>(number));
  }
  return 0;
}

Result limit_descriptors(SystemCall& /*call*/, int count) {
  if (count < most_descriptors && hides_descriptors()) need_real_descriptors();
  descriptor_table().lost = most_descriptors - count;
  return 0;
}

/// A file that takes another's place does so at once, and so races with no use.
Result copy_descriptor(int from, int to, bool closes_on_exec) {
  if (hides_descriptors()) need_real_descriptors();
  const FileId id = descriptors()[from].file;
  ++file(id).references;
  vacate(to);
  fill_entry(descriptors()[to], id, closes_on_exec);
  tell({core::SystemNote::opens, "a copy of a descriptor", to, 0, core::SystemNote::created});
  if (abilities.forks)
    tell({.stage = core::SystemNote::copies, .number = to, .variable = static_cast<Address>(from)});
  return to;
}

Result copy_from(int descriptor, int least, bool closes_on_exec) {
  if (least < 0 || least >= descriptor_limit()) return -EINVAL;
  for (int number = least; number < descriptor_limit(); ++number) {
    if (descriptors()[number].file == 0) return copy_descriptor(descriptor, number, closes_on_exec);
  }
  return -EMFILE;
}

Result duplicate(SystemCall& /*call*/, int descriptor) {
  return Held(descriptor) ? copy_from(descriptor, 0, false) : -EBADF;
}

Result duplicate_with_flags(SystemCall& /*call*/, int descriptor, int wanted, int flags) {
  if ((flags & ~O_CLOEXEC) != 0 || descriptor == wanted) return -EINVAL;
  if (!Held(descriptor) || wanted < 0 || wanted >= descriptor_limit()) return -EBADF;
  return copy_descriptor(descriptor, wanted, flags != 0);
}

Result duplicate_onto(SystemCall& call, int descriptor, int wanted) {
  if (descriptor != wanted) return duplicate_with_flags(call, descriptor, wanted, 0);
  return Held(descriptor) ? wanted : -EBADF;
}

Result control_file(SystemCall& call, int descriptor, int command, long argument) {
  constexpr int changeable = O_APPEND | O_NONBLOCK | O_NOATIME;
  const Held file(descriptor);
  if (!file) return -EBADF;
  bool& closes_on_exec = entry_of(descriptor)->closes_on_exec;
  switch (command) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
      return copy_from(descriptor, static_cast<int>(argument), command == F_DUPFD_CLOEXEC);
    case F_GETFD:
      return closes_on_exec ? FD_CLOEXEC : 0;
    case F_SETFD:
      closes_on_exec = (argument & FD_CLOEXEC) != 0;
      return 0;
    case F_GETFL:
      return file->flags;
    case F_SETFL:
      if ((argument & O_ASYNC) != 0) refuse("asks for SIGIO");
      file->flags = (file->flags & ~changeable) | (static_cast<int>(argument) & changeable);
      return 0;
    case F_GETPIPE_SZ:
    case F_SETPIPE_SZ:
      return size_pipe(*file, command == F_SETPIPE_SZ, static_cast<unsigned>(argument));
    case F_GETLK:
    case F_SETLK:
    case F_SETLKW:
    case F_OFD_GETLK:
    case F_OFD_SETLK:
    case F_OFD_SETLKW:
      return control_lock(call, *file, command, core::pointer_to<struct flock>(argument));
    default:
      refuse("calls fcntl with a command");
  }
}

Result await_lock(SystemCall& call, int descriptor, int command, long argument) {
  return control_file(call, descriptor, command, argument);
}

Result control_device(SystemCall& /*call*/, int descriptor, unsigned request, int* argument) {
  const Held file(descriptor);
  if (!file) return -EBADF;
  switch (request) {
    case FIONBIO:
      file->flags = (file->flags & ~O_NONBLOCK) | (get(argument) != 0 ? O_NONBLOCK : 0);
      return 0;
    case FIONREAD:
      if (const Result count = file->unread(); count < 0) return count;
      if (file->unread() > 0) file->acquire_events();
      put(argument, static_cast<int>(file->unread()));
      return 0;
    case FIOCLEX:
    case FIONCLEX:
      entry_of(descriptor)->closes_on_exec = request == FIOCLEX;
      return 0;
    case TCGETS:
    case TIOCGWINSZ:
      return -ENOTTY;
    case FICLONE:
      return -EOPNOTSUPP;
    default:
      refuse("calls ioctl with a request");
  }
}

}  // namespace

bool is_surely_console(int descriptor, bool writes) {
  return (writes ? descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO
                 : descriptor == STDIN_FILENO) &&
         !abilities.closes;
}

Result describe_file(SystemCall& /*call*/, int descriptor, struct stat* status) {
  const Held file(descriptor);
  if (!file) return -EBADF;
  note_write(status, sizeof *status);
  clear(*status);
  status->st_ino = file->inode_number();
  status->st_nlink = 1;
  status->st_blksize = page_size;
  file->describe(*status);
  return 0;
}

long read_bytes(int descriptor, void* bytes, size_t count) {
  if (!is_surely_console(descriptor, false))
    return Entry<transfer_plain<false>>::call(descriptor, bytes, count);
  if (checks(Check::finer_calls)) cancellation_point();
  return static_cast<long>(read_input(static_cast<char*>(bytes), count));
}

long write_bytes(int descriptor, const void* bytes, size_t count) {
  expect_written(bytes, count, in_system_call);
  if (!is_surely_console(descriptor, true))
    return Entry<transfer_plain<true>>::call(descriptor, const_cast<void*>(bytes), count);
  cancellation_point();
  const std::string_view text{static_cast<const char*>(bytes), count};
  if (descriptor == STDOUT_FILENO) pause_before_output();
  print(text);
  if (descriptor == STDOUT_FILENO) watch_output(text);
  return static_cast<long>(count);
}

void copy_descriptors_to(ProcessId child) {
  descriptor_table(child).lost = descriptor_table().lost;
  for (size_t number = 0; number < descriptors().size(); ++number) {
    if (const Descriptor& entry = descriptors()[number]; entry.file != 0) {
      ++file(entry.file).references;
      descriptor_table(child).entries[number].file = entry.file;
      descriptor_table(child).entries[number].closes_on_exec = entry.closes_on_exec;
    }
  }
}

void close_descriptors(bool only_for_exec) {
  for (int number = 0; number < most_descriptors; ++number) {
    if (!only_for_exec || descriptors()[number].closes_on_exec) vacate(number);
  }
  if (!only_for_exec) descriptor_table().lost = 0;
}

void close_descriptors_from(int first) { Entry<close_several>::call(std::max(first, 0), ~0U, 0); }

void set_descriptor_limit(int count) { Entry<limit_descriptors>::call(count); }

long seek_to(int descriptor, off_t offset, int whence) {
  return Entry<seek>::call(descriptor, offset, whence);
}
long close_descriptor(int descriptor) {
  expect_written(descriptor, in_system_call);
  // This comes before the step, so that another thread can run while the write is exposed.
  note_closing(descriptor);
  return Entry<close_one>::call(descriptor);
}
long duplicate_to(int descriptor, int wanted) {
  return Entry<duplicate_onto>::call(descriptor, wanted);
}
long describe_descriptor(int descriptor, struct stat* status) {
  return Entry<describe_file>::call(descriptor, status);
}

long control(int descriptor, int command, long argument) {
  if (command == F_SETLKW || command == F_OFD_SETLKW)
    return Entry<await_lock>::call(descriptor, command, argument);
  // What is left in the register of an argument that was not given would tell states apart.
  const bool has_argument = command != F_GETFD && command != F_GETFL && command != F_GETPIPE_SZ;
  return Entry<control_file>::call(descriptor, command, has_argument ? argument : 0);
}

void bind_descriptors(Calls& calls) {
  calls.add<transfer_plain<false>>("read", SYS_read, transfers);
  calls.add<transfer_plain<true>>("write", SYS_write, transfers);
  calls.add<transfer_vector<false>>("readv", SYS_readv, transfers);
  calls.add<transfer_vector<true>>("writev", SYS_writev, transfers);
  calls.wrap("read", SYS_read, read_bytes);
  calls.wrap("write", SYS_write, write_bytes);
  calls.wrap("writev", SYS_writev, write_vector);
  calls.add<transfer_with_flags<false>>("preadv2", Calls::no_number, transfers);
  calls.add<transfer_with_flags<true>>("pwritev2", Calls::no_number, transfers);
  calls.wrap("preadv64v2", Entry<transfer_with_flags<false>>::call);
  calls.wrap("pwritev64v2", Entry<transfer_with_flags<true>>::call);
  calls.add<seek>("lseek", SYS_lseek);
  calls.add<close_one>("close", SYS_close, cancels);
  calls.wrap("close", SYS_close, close_descriptor);
  calls.add<close_several>("close_range", SYS_close_range);
  calls.wrap("closefrom", close_descriptors_from);
  calls.add<duplicate>("dup", SYS_dup);
  calls.add<duplicate_onto>("dup2", SYS_dup2);
  calls.add<duplicate_with_flags>("dup3", SYS_dup3);
  calls.add<await_lock>("fcntl", SYS_fcntl, cancels);
  calls.add<control_file>("fcntl", SYS_fcntl);
  calls.wrap("fcntl", SYS_fcntl, control);
  calls.add<control_device>("ioctl", SYS_ioctl);
  calls.add<describe_file>("fstat", SYS_fstat);
  calls.wrap("getrlimit", SYS_getrlimit, read_limit);
  calls.add<limit_descriptors>("setrlimit", Calls::no_number);
  calls.wrap(
      "setrlimit", SYS_setrlimit,
      +[](int resource, const rlimit* limit) -> long { return change_limit(resource, limit); });
  calls.wrap(
      "getdtablesize", +[] {
        rlimit limit{};
        return read_limit(RLIMIT_NOFILE, &limit), static_cast<int>(limit.rlim_cur);
      });
}

}  // namespace rouse::posix::os
