// Each thread reads the total in one critical section, and writes it in another.
#include <assert.h>

int total;

int main(void) {
#pragma omp parallel num_threads(2)
  {
    int seen = 0;
#pragma omp critical
    seen = total;
#pragma omp critical
    total = seen + 1;
  }
  assert(total == 2);
}
