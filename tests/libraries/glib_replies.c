// flags: -I/usr/include/glib-2.0 -I/usr/lib/x86_64-linux-gnu/glib-2.0/include -lglib-2.0
// bug: data-race
// A worker hands a reply back through a queue. With the bug, it fills the reply in afterwards.
#include <assert.h>
#include <glib.h>

static GAsyncQueue* replies;
static int reply;

static void serve(gpointer request, gpointer has_bug) {
  if (has_bug == NULL) reply = *(int*)request * 2;
  g_async_queue_push(replies, &reply);
  if (has_bug != NULL) reply = *(int*)request * 2;
}

int main(int count, char** words) {
  int request = 21;
  replies = g_async_queue_new();
  GThreadPool* pool = g_thread_pool_new(serve, count > 1 ? words : NULL, 1, TRUE, NULL);
  g_thread_pool_push(pool, &request, NULL);
  const int* answer = g_async_queue_pop(replies);
  assert(*answer == 42);
  g_thread_pool_free(pool, FALSE, TRUE);
}
