// g++'s parallel regions, and what synchronises their threads.

#include "primitives/posix/openmp/gnu_interface.hpp"

namespace rouse::posix::omp {

void bind_gnu_interface(Bindings& bindings) {
  bindings.add(
      "GOMP_parallel",
      +[](Body body, void* data, unsigned threads) { run_region(threads, body, data); });
  bindings.add(
      {"GOMP_barrier", "GOMP_barrier_cancel"}, +[] { return pass_barrier(), false; });
  bindings.add(
      {"GOMP_cancel", "GOMP_cancellation_point"}, +[] { return false; });
  bindings.add(
      "GOMP_critical_start", +[] { enter_critical(&process_data().openmp_locks[0]); });
  bindings.add(
      "GOMP_critical_end", +[] { leave_critical(&process_data().openmp_locks[0]); });
  bindings.add("GOMP_critical_name_start", enter_critical);
  bindings.add("GOMP_critical_name_end", leave_critical);
  bindings.add(
      "GOMP_atomic_start", +[] {
        ask(Op::declare, &process_data().openmp_locks[1], 0, abi::Kind::mutex,
            "the lock of atomic updates");
        ask(Op::lock, &process_data().openmp_locks[1]);
      });
  bindings.add(
      "GOMP_atomic_end", +[] { ask(Op::unlock, &process_data().openmp_locks[1]); });
  bind_gnu_worksharing(bindings);
  bind_gnu_tasks(bindings);
  bind_gnu_targets(bindings);
}

}  // namespace rouse::posix::omp
