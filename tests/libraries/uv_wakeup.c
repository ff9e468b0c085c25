// flags: -luv
// bug: deadlock
// A thread asks the loop to stop. With the bug, it wakes the loop before it says why.
#include <stdatomic.h>
#include <uv.h>

static uv_async_t bell;
static atomic_bool is_over;
static int has_bug;

static void on_bell(uv_async_t* handle) {
  if (is_over) uv_stop(handle->loop);
}

static void ring(void* unused) {
  (void)unused;
  if (!has_bug) is_over = 1;
  uv_async_send(&bell);
  is_over = 1;
}

int main(int count, char** words) {
  (void)words;
  has_bug = count > 1;
  uv_thread_t ringer;
  uv_async_init(uv_default_loop(), &bell, on_bell);
  uv_thread_create(&ringer, ring, NULL);
  uv_run(uv_default_loop(), UV_RUN_DEFAULT);
  return uv_thread_join(&ringer);
}
