// A server that starts a thread for each of CLIENTS connections, and counts the requests that it
// answers.

#include <assert.h>
#include <netinet/in.h>
#include <pthread.h>
#include <unistd.h>

#ifndef CLIENTS
#define CLIENTS 4
#endif

static struct sockaddr_in door;
static pthread_mutex_t tally_lock = PTHREAD_MUTEX_INITIALIZER;
static int answered;

static void* answer(void* own) {
  const int line = *(int*)own;
  for (char request = 0; read(line, &request, 1) > 0;) {
    pthread_mutex_lock(&tally_lock);
    answered += 1;
    pthread_mutex_unlock(&tally_lock);
    if (write(line, &request, 1) != 1) break;
  }
  close(line);
  return NULL;
}

static void* call(void* unused) {
  const int line = socket(AF_INET, SOCK_STREAM, 0);
  char reply = 0;
  if (connect(line, (struct sockaddr*)&door, sizeof door) == 0 && write(line, "?", 1) == 1 &&
      read(line, &reply, 1) == 1)
    close(line);
  assert(reply == '?');
  return unused;
}

int main(void) {
  door = (struct sockaddr_in){AF_INET, htons(7000), {htonl(INADDR_LOOPBACK)}, {0}};
  const int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (struct sockaddr*)&door, sizeof door) != 0 || listen(listener, CLIENTS) != 0)
    return 1;
  pthread_t threads[2 * CLIENTS];
  static int lines[CLIENTS];
  for (int i = 0; i < CLIENTS; ++i) pthread_create(&threads[i], NULL, call, NULL);
  for (int i = 0; i < CLIENTS; ++i) {
    lines[i] = accept(listener, NULL, NULL);
    pthread_create(&threads[CLIENTS + i], NULL, answer, &lines[i]);
  }
  for (int i = 0; i < 2 * CLIENTS; ++i) pthread_join(threads[i], NULL);
  assert(answered == CLIENTS);
}
