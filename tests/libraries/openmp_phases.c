// flags: -fopenmp
// bug: data-race
// Each thread reads what the other has written. With the bug, no barrier parts the two phases.
#include <assert.h>

int omp_get_thread_num(void);

int main(int count, char** words) {
  (void)words;
  int parts[2] = {0, 0};
  int total = 0;
#pragma omp parallel num_threads(2)
  {
    const int own = omp_get_thread_num();
    parts[own] = own + 1;
    if (count == 1) {
#pragma omp barrier
    }
    const int other = parts[1 - own];
#pragma omp critical
    total += other;
  }
  assert(total == 3);
}
