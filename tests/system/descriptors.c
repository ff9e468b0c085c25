#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <sys/uio.h>
#include <unistd.h>

#include "sequence.h"

static unsigned char bytes[70000];

static unsigned kind_of(int descriptor) {
  struct stat status;
  return fstat(descriptor, &status) == 0 ? status.st_mode & S_IFMT : 0;
}

/// How much a socket holds depends on the machine.
static long any_size(int descriptor) {
  return kind_of(descriptor) == S_IFIFO ? ONE_OF(0, 1, 8, 100, 4095, 4096, 4097, 30000, 70000)
                                        : ONE_OF(0, 1, 3, 8, 8, 8, 100);
}

static void move_bytes(int at) {
  const long size = any_size(at);
  const struct iovec parts[] = {{bytes, size / 2}, {bytes + size / 2, size - size / 2}};
  const int form = below(3);
  if (below(2) == 0) {
    const long count = note(form == 0   ? readv(at, parts, 2)
                            : form == 1 ? syscall(SYS_read, at, bytes, size)
                                        : read(at, bytes, size),
                            "read %d %ld", at, size);
    note(sum_of(bytes, count), "its bytes");
  } else if (may_send(at)) {
    const int first = below(4);
    for (long i = 0; i < size; i += 1 + i / 64) bytes[i] = size == 8 && i > 0 ? 0 : first + i;
    note(form == 0 && size > 0 && size != 8 && kind_of(at) != 0 ? writev(at, parts, 2)
                                                                : write(at, bytes, size),
         "write %d %ld", at, size);
  }
}

static void look(int at) {
  struct pollfd entry = {at, POLLIN | POLLOUT | POLLRDHUP, 0};
  note(poll(&entry, 1, 0), "poll %d", at);
  note(entry.revents, "its events");
  fd_set reads;
  FD_ZERO(&reads);
  FD_SET(at, &reads);
  fd_set writes = reads;
  struct timeval no_time = {0, 0};
  note(select(at + 1, &reads, &writes, NULL, &no_time), "select %d", at);
}

void use_descriptor(void) {
  const int at = any_descriptor();
  const int other = any_descriptor();
  int count = 0;
  switch (below(16)) {
    case 0:
      note(close(at), "close %d", at);
      break;
    case 1:
      note(below(2) == 0 ? dup(at) : dup2(at, other), "dup %d %d", at, other);
      break;
    case 2:
      note(fcntl(at, F_GETFL), "flags of %d", at);
      note(fcntl(at, F_GETFD), "own flags of %d", at);
      note(kind_of(at), "kind of %d", at);
      break;
    case 3:
      if ((kind_of(at) == S_IFIFO || kind_of(at) == S_IFSOCK) &&
          note(ioctl(at, FIONREAD, &count), "FIONREAD %d", at) == 0)
        note(count, "unread");
      break;
    case 4:
      count = below(3);
      if (kind_of(at) != S_IFDIR)
        note(lseek(at, ONE_OF(-5, 0, 2, 200), count), "lseek %d %d", at, count);
      break;
    case 5:
    case 6:
    case 7:
      look(at);
      break;
    default:
      move_bytes(at);
  }
}

void use_pipe_or_counter(void) {
  const int at = any_descriptor();
  const int flags = O_NONBLOCK | (int)ONE_OF(0, O_CLOEXEC);
  int ends[2];
  // Each is either long past or far off.
  struct itimerspec setting = {{0, 0}, {ONE_OF(0, 1000), 0}};
  switch (below(12)) {
    case 0:
    case 1:
      if (note(pipe2(ends, flags), "pipe") == 0) note(ends[0] * 100 + ends[1], "its ends");
      break;
    case 2:
      note(eventfd(below(3), flags | (int)ONE_OF(0, EFD_SEMAPHORE)), "eventfd");
      break;
    case 3:
      note(timerfd_create(CLOCK_REALTIME, flags), "timerfd");
      break;
    case 4:
      note(timerfd_settime(at, 0, &setting, &setting), "settime %d", at);
      note((setting.it_value.tv_sec + 500) / 1000, "its old time");
      break;
    case 5:
      note(fcntl(at, F_SETPIPE_SZ, ONE_OF(1, 8192, 100000)), "size of %d", at);
      break;
    default:
      use_descriptor();
  }
}

void use_epoll(void) {
  static int epoll;
  const int at = any_descriptor();
  const int choice = below(8);
  const long wanted = ONE_OF(EPOLLIN, EPOLLOUT, EPOLLIN | EPOLLOUT | EPOLLRDHUP);
  struct epoll_event events[4] = {{wanted | ONE_OF(0, EPOLLET, EPOLLONESHOT), {.fd = at}}};
  if (choice == 0) {
    epoll = (int)note(epoll_create1(0), "epoll");
  } else if (choice < 5) {
    const int operation = (int)ONE_OF(EPOLL_CTL_ADD, EPOLL_CTL_ADD, EPOLL_CTL_MOD, EPOLL_CTL_DEL);
    if (epoll > 0)
      note(epoll_ctl(epoll, operation, at, events), "epoll_ctl %d %d %d %x", epoll, operation, at,
           events[0].events);
  } else if (epoll > 0) {
    const long count =
        note(epoll_wait(epoll, events, (int)ONE_OF(1, 4), 0), "epoll_wait %d", epoll);
    for (long i = 0; i < count; ++i) note(events[i].events, "events of %d", events[i].data.fd);
  }
}
