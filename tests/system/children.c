// A parent and its child take turns. The child is given the random state, makes its calls, and
// sends back the lines of its results. Both block every signal that they send.

#define _GNU_SOURCE
#include <assert.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sequence.h"

/// Above the descriptors that a sequence draws.
enum { TO_OTHER = 90, FOR_DESCRIPTORS = 91 };

/// 0 if there is none.
static pid_t other;
static bool is_child;
static int* shared_cell;
static int own_cell;

static sigset_t sent_signals(void) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  sigaddset(&set, SIGRTMIN);
  return set;
}

static void use_lock(void) {
  const int at = any_descriptor();
  struct stat status;
  if (fstat(at, &status) != 0 || !S_ISREG(status.st_mode)) {
    note(open(below(2) == 0 ? "locked" : "also", O_CREAT | O_RDWR, 0600), "open for locks");
    return;
  }
  struct flock range = {.l_type = (short)ONE_OF(F_RDLCK, F_WRLCK, F_WRLCK, F_UNLCK)};
  range.l_start = below(3);
  range.l_len = below(3);
  const int command = (int)ONE_OF(F_SETLK, F_SETLK, F_OFD_SETLK, F_GETLK, 0);
  if (command == 0) {
    const int operation = (int)ONE_OF(LOCK_SH, LOCK_EX, LOCK_UN);
    note(flock(at, operation | LOCK_NB), "flock %d %d", at, operation);
  } else if (note(fcntl(at, command, &range), "lock %d %d", at, command) == 0) {
    note(range.l_type == F_UNLCK, "whether it is free");
  }
}

static void pass_descriptor(void) {
  _Alignas(struct cmsghdr) char room[CMSG_SPACE(sizeof(int))] = "";
  struct iovec byte = {(char[1]){0}, 1};
  struct msghdr message = {
      .msg_iov = &byte, .msg_iovlen = 1, .msg_control = room, .msg_controllen = sizeof room};
  struct cmsghdr* header = CMSG_FIRSTHDR(&message);
  int* passed = (int*)CMSG_DATA(header);
  if (below(2) == 0) {
    *header = (struct cmsghdr){CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    *passed = any_descriptor();
    note(sendmsg(FOR_DESCRIPTORS, &message, MSG_DONTWAIT), "pass %d", *passed);
  } else if (note(recvmsg(FOR_DESCRIPTORS, &message, MSG_DONTWAIT), "receive") > 0) {
    note(*passed, "its descriptor");
  }
}

static void use_other_process(void) {
  const sigset_t set = sent_signals();
  siginfo_t info;
  switch (below(7)) {
    case 0:
      note(kill(other, (int)ONE_OF(0, SIGUSR1, SIGRTMIN)), "kill");
      break;
    case 1:
      if (note(sigtimedwait(&set, &info, &(struct timespec){0, 0}), "sigtimedwait") > 0)
        note(info.si_pid == other, "its sender");
      break;
    case 2:
      note(++*shared_cell * 100 + ++own_cell, "cells");
      break;
    case 3:
      note(waitpid(other, NULL, WNOHANG), "waitpid");
      break;
    case 4:
      if (is_child || below(2) == 0) note(is_child ? setsid() > 0 : setpgid(other, 0), "lead");
      note((getpgid(other) == getpgrp()) + 2 * (getsid(other) == getsid(0)), "same group");
      break;
    case 5:
      note(mkfifo("named", 0600), "mkfifo");
      note(open("named", O_NONBLOCK | (int)ONE_OF(O_RDONLY, O_WRONLY)), "open named pipe");
      break;
    default:
      pass_descriptor();
  }
}

static void use_anything(void) {
  static int area;
  if (below(8) == 0 || other == 0) area = below(3);
  if (other != 0 && below(3) == 0) return use_other_process();
  if (below(3) == 0) return use_descriptor();
  area == 0 ? use_pipe_or_counter() : area == 1 ? use_file() : use_lock();
}

static void send_line(const char* line) { assert(write(TO_OTHER, line, strlen(line) + 1) > 0); }

static void serve_parent(void) {
  is_child = true;
  other = getppid();
  record = send_line;
  while (read(TO_OTHER, &random_state, sizeof random_state) > 0) {
    use_anything();
    send_line("");
  }
  _exit(own_cell);
}

static void start_child(void) {
  const sigset_t set = sent_signals();
  sigprocmask(SIG_BLOCK, &set, NULL);
  int lines[2];
  int descriptors[2];
  assert(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, lines) == 0);
  assert(socketpair(AF_UNIX, SOCK_STREAM, 0, descriptors) == 0);
  shared_cell = mmap(NULL, sizeof(int), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  other = fork();
  assert(other >= 0);
  dup2(lines[other == 0], TO_OTHER);
  dup2(descriptors[other == 0], FOR_DESCRIPTORS);
  for (int end = 0; end < 2; ++end) close(lines[end]), close(descriptors[end]);
  if (other == 0) serve_parent();
}

static void note_change(int signal, int options) {
  int status = 0;
  if (signal != 0) kill(other, signal);
  note(waitpid(other, &status, options) == other ? status : -1, "status after signal %d", signal);
}

void forget_child(void) {
  if (other == 0) return;
  const int signal = (int)ONE_OF(0, 0, SIGTERM, SIGKILL);
  if (signal == 0) shutdown(TO_OTHER, SHUT_WR);
  note_change(signal, 0);
  note(kill(other, 0), "kill the reaped child");
  close(TO_OTHER);
  close(FOR_DESCRIPTORS);
  munmap(shared_cell, sizeof(int));
  other = 0;
}

void use_child(void) {
  const int choice = below(40);
  if (other == 0) return choice < 8 ? start_child() : use_anything();
  if (choice == 0) return forget_child();
  if (choice == 1) return note_change(SIGSTOP, WUNTRACED), note_change(SIGCONT, WCONTINUED);
  if (choice < 20) return use_anything();
  assert(write(TO_OTHER, &random_state, sizeof random_state) > 0);
  below(2);
  for (char line[LONGEST_LINE]; read(TO_OTHER, line, sizeof line) > 1;) record(line);
}
