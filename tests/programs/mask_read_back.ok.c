// expect: ok
// main blocks SIGTERM before it starts a worker, so that the worker inherits the mask.
// The worker reads its mask back and checks that. No signal is ever sent.
#include <assert.h>
#include <pthread.h>
#include <signal.h>
#include <stddef.h>

static void* worker(void* unused) {
  sigset_t mine;
  sigemptyset(&mine);
  pthread_sigmask(SIG_BLOCK, NULL, &mine);
  assert(sigismember(&mine, SIGTERM) == 1);
  return unused;
}

int main(void) {
  sigset_t quiet, before;
  sigemptyset(&quiet);
  sigaddset(&quiet, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &quiet, &before);
  pthread_t thread;
  pthread_create(&thread, NULL, worker, NULL);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  pthread_join(thread, NULL);
  return 0;
}
