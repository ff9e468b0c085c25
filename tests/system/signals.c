#define _GNU_SOURCE
#include <pthread.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "sequence.h"

/// The signals that handlers have seen, in order, as digits.
static volatile long handled;

static int any_signal(void) { return (int)ONE_OF(SIGUSR1, SIGUSR2, SIGURG, SIGRTMIN); }

static void on_signal(int number, siginfo_t* info, void* context) {
  (void)context;
  sigset_t mask;
  sigprocmask(SIG_BLOCK, NULL, &mask);
  handled = (handled * 100 + number * 2L + sigismember(&mask, SIGUSR2) +
             (info->si_code == SI_QUEUE ? info->si_value.sival_int : 0)) %
            100000007;
}

static sigset_t any_set(void) {
  sigset_t set;
  sigemptyset(&set);
  for (int count = below(4); count > 0; --count) sigaddset(&set, any_signal());
  return set;
}

static long bits_of(const sigset_t* set) {
  return sigismember(set, SIGUSR1) + 2 * sigismember(set, SIGUSR2) + 4 * sigismember(set, SIGURG) +
         8 * sigismember(set, SIGRTMIN);
}

void use_signal(void) {
  const int number = any_signal();
  sigset_t set = any_set();
  struct sigaction action = {.sa_sigaction = on_signal,
                             .sa_mask = set,
                             .sa_flags = SA_SIGINFO | (int)ONE_OF(0, SA_NODEFER)};
  const struct timespec no_time = {0, 0};
  struct signalfd_siginfo records[2];
  int file = 0;
  switch (below(10)) {
    case 0:
    case 1:
      if (below(4) == 0) action = (struct sigaction){.sa_handler = SIG_IGN};
      note(sigaction(number, &action, NULL), "sigaction %d", number);
      break;
    case 2:
    case 3:
      note(sigprocmask((int)ONE_OF(SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK), &set, &set),
           "sigprocmask");
      note(bits_of(&set), "its old mask");
      break;
    case 4:
      note(sigtimedwait(&set, NULL, &no_time), "sigtimedwait %ld", bits_of(&set));
      break;
    case 5:
      file = signalfd(-1, &set, SFD_NONBLOCK);
      if (note(read(file, records, sizeof records), "signalfd %ld", bits_of(&set)) > 0)
        note(records[0].ssi_signo, "its signal");
      close(file);
      break;
    case 6:
      note(raise(number), "raise %d", number);
      break;
    case 7:
      note(pthread_kill(pthread_self(), number), "pthread_kill %d", number);
      break;
    case 8:
      note(kill(getpid(), number), "kill %d", number);
      break;
    default:
      note(sigqueue(getpid(), number, (union sigval){below(9)}), "sigqueue %d", number);
  }
  sigpending(&set);
  note(handled * 16 + bits_of(&set), "handled and pending");
}

void forget_signals(void) {
  sigset_t none;
  sigemptyset(&none);
  const int all[] = {SIGUSR1, SIGUSR2, SIGURG, SIGRTMIN};
  for (int i = 0; i < 4; ++i) signal(all[i], SIG_IGN);
  sigprocmask(SIG_SETMASK, &none, NULL);
  handled = 0;
}
