// flags: -lzstd
// bug: data-race
// The library compresses on threads of its own. With the bug, two callers share one context.
#include <assert.h>
#include <pthread.h>
#include <zstd.h>

static void* squeeze(void* context) {
  const char text[] = "to and fro, to and fro, to and fro";
  char packed[128];
  const size_t size = ZSTD_compress2(context, packed, sizeof packed, text, sizeof text);
  assert(!ZSTD_isError(size));
  return NULL;
}

int main(int count, char** words) {
  (void)words;
  ZSTD_CCtx* context = ZSTD_createCCtx();
  pthread_t other;
  if (count > 1) {
    pthread_create(&other, NULL, squeeze, context);
    squeeze(context);
    return pthread_join(other, NULL);
  }
  char packed[128];
  ZSTD_inBuffer in = {"to and fro", 10, 0};
  ZSTD_outBuffer out = {packed, sizeof packed, 0};
  ZSTD_CCtx_setParameter(context, ZSTD_c_nbWorkers, 1);
  ZSTD_CCtx_setParameter(context, ZSTD_c_windowLog, 10);
  ZSTD_compressStream2(context, &out, &in, ZSTD_e_continue);
  while (ZSTD_compressStream2(context, &out, &in, ZSTD_e_end) > 0) {
  }
  assert(out.pos > 0);
  ZSTD_freeCCtx(context);
}
