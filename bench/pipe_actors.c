// A graph of actors whose mailboxes are pipes. LEAVES sensors each send READINGS numbers to a
// filter of their own, each two filters feed an adder, and the adders feed the main thread.

#include <assert.h>
#include <pthread.h>
#include <unistd.h>

#ifndef LEAVES
#define LEAVES 4
#define READINGS 2
#endif

struct mailbox {
  int ends[2];
};

struct actor {
  pthread_t thread;
  struct mailbox own;
  const struct mailbox* next;
};

static void send_to(const struct mailbox* mailbox, int message) {
  const ssize_t written = write(mailbox->ends[1], &message, sizeof message);
  assert(written == sizeof message);
}

static int receive_from(const struct mailbox* mailbox) {
  int message = 0;
  const ssize_t got = read(mailbox->ends[0], &message, sizeof message);
  assert(got == sizeof message);
  return message;
}

static int sum_of(const struct mailbox* mailbox, int messages) {
  int sum = 0;
  while (messages-- > 0) sum += receive_from(mailbox);
  return sum;
}

static void* sense(void* argument) {
  const struct actor* self = argument;
  for (int reading = 1; reading <= READINGS; ++reading) send_to(self->next, reading);
  return NULL;
}

static void* filter(void* argument) {
  const struct actor* self = argument;
  for (int left = READINGS; left > 0; --left) send_to(self->next, 2 * receive_from(&self->own));
  return NULL;
}

static void* add(void* argument) {
  const struct actor* self = argument;
  send_to(self->next, sum_of(&self->own, 2 * READINGS));
  return NULL;
}

static struct mailbox sink;
static struct actor actors[3 * LEAVES];
static int started;

static const struct mailbox* start(void* (*behaviour)(void*), const struct mailbox* next) {
  struct actor* actor = &actors[started++];
  const int failed = pipe(actor->own.ends);
  assert(!failed);
  actor->next = next;
  pthread_create(&actor->thread, NULL, behaviour, actor);
  return &actor->own;
}

int main(void) {
  const int failed = pipe(sink.ends);
  assert(!failed);
  for (int pair = 0; pair < LEAVES / 2; ++pair) {
    const struct mailbox* adder = start(add, &sink);
    for (int leaf = 0; leaf < 2; ++leaf) start(sense, start(filter, adder));
  }
  const int total = sum_of(&sink, LEAVES / 2);
  for (int actor = 0; actor < started; ++actor) pthread_join(actors[actor].thread, NULL);
  assert(total == LEAVES * READINGS * (READINGS + 1));
}
