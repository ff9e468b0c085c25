// flags: -fopenmp
// bug: data-race
// A task sets a value, which is read after its group has ended. With the bug, it is read inside.
static int value;

int main(int count, char** words) {
  (void)words;
  int seen = 0;
#pragma omp parallel
#pragma omp single
  {
#pragma omp taskgroup
    {
#pragma omp task
      value = 1;
      if (count > 1) seen = value;
    }
    seen += value;
  }
  return seen == 0;
}
