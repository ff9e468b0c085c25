// Mostly a prebuilt library: three threads each take a block, deflate it with zlib and inflate it
// again. ThreadSanitizer does not check the library's accesses, and rouse does.

#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#ifndef SIZE
#define SIZE 100
#endif

enum { block_size = 1 << 16, room = 2 * block_size };

static atomic_int blocks_taken;

static void* round_trips(void* unused) {
  unsigned char* text = malloc(block_size);
  unsigned char* deflated = malloc(room);
  unsigned char* inflated = malloc(block_size);
  for (int block = blocks_taken++; block < SIZE; block = blocks_taken++) {
    unsigned state = block;
    for (int i = 0; i < block_size; ++i) {
      state = state * 22695477 + 1;
      text[i] = '0' + (state >> 29U);
    }
    uLongf deflated_size = room;
    uLongf inflated_size = block_size;
    const int packed = compress2(deflated, &deflated_size, text, block_size, Z_BEST_SPEED);
    const int unpacked = uncompress(inflated, &inflated_size, deflated, deflated_size);
    assert(packed == Z_OK && unpacked == Z_OK && memcmp(text, inflated, block_size) == 0);
  }
  free(text);
  free(deflated);
  free(inflated);
  return unused;
}

int main(void) {
  pthread_t threads[3];
  for (int i = 0; i < 3; ++i) pthread_create(&threads[i], 0, round_trips, 0);
  for (int i = 0; i < 3; ++i) pthread_join(threads[i], 0);
  return 0;
}
