// Semaphores and barriers.

#include <pthread.h>

#include <climits>

#include "core/platform/cxx_library.hpp"
#include "primitives/posix/time/time.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

struct Semaphore {
  std::uint32_t count;
  std::uint32_t is_destroyed;
  Address life = 0;

  void use() {
    note_use(this);
    expect_sharable(this, life);
    expect_alive(this, is_destroyed);
  }
};

int reset(Semaphore* semaphore, Semaphore next, int sharing = PTHREAD_PROCESS_PRIVATE) {
  if (next.count > SEM_VALUE_MAX) return errno_status(EINVAL);
  note_write(semaphore, sizeof *semaphore);
  ask(Op::retire, semaphore, next.is_destroyed == 0, abi::Kind::object);
  if (next.is_destroyed == 0) {
    expect_no_life(semaphore, semaphore->life);
    next.life = mark_of_life(semaphore, sharing);
  }
  *semaphore = next;
  return 0;
}

int acquire(Semaphore* semaphore, Deadline deadline) {
  semaphore->use();
  const int error =
      deadline.ask(Op::await, semaphore, abi::guard(~0U, 0), abi::flag::negated, "acquire");
  if (error == 0) --semaphore->count;
  return errno_status(error);
}

int try_acquire(Semaphore* semaphore) {
  semaphore->use();
  ask(Op::access, semaphore, sizeof semaphore->count, abi::flag::peek | orders_nothing,
      "try-acquire");
  if (semaphore->count == 0) return errno_status(EAGAIN);
  ask(Op::settled, semaphore);
  --semaphore->count;
  return 0;
}

int release(Semaphore* semaphore) {
  os::signal_point();
  semaphore->use();
  ask(Op::release, semaphore, sizeof semaphore->count, 0, "release");
  if (semaphore->count == 1 && checks(Check::silent_misuse) &&
      is_called_by(__builtin_return_address(0), core::cxx_library::binary_semaphore)) {
    misuse("{thread} releases the binary semaphore {object}, which is already at 1", semaphore);
  }
  if (semaphore->count == SEM_VALUE_MAX) return errno_status(EOVERFLOW);
  ++semaphore->count;
  return 0;
}

int get_value(Semaphore* semaphore, int* value) {
  semaphore->use();
  ask(Op::access, semaphore, sizeof semaphore->count,
      abi::flag::read_only | abi::flag::peek | orders_nothing, "read");
  put(value, static_cast<int>(semaphore->count));
  return 0;
}

struct Barrier {
  /// The number of the round, times 2^16, plus the threads that are released and have yet to leave.
  std::uint32_t state;
  std::uint32_t parties;
  std::uint32_t arrived;
  std::uint32_t unused;
  Address life;
};
constexpr std::uint32_t leaving = 0xffff;

int initialise_barrier(Barrier* barrier, const pthread_barrierattr_t* attributes,
                       unsigned parties) {
  if (parties == 0) return EINVAL;
  int sharing = PTHREAD_PROCESS_PRIVATE;
  if (attributes != nullptr) pthread_barrierattr_getpshared(attributes, &sharing);
  note_write(barrier, sizeof *barrier);
  expect_no_life(barrier, barrier->life);
  *barrier = {0, parties, 0, 0, mark_of_life(barrier, sharing)};
  return 0;
}

int pass(Barrier* barrier) {
  note_use(barrier);
  expect_sharable(barrier, barrier->life);
  ask(Op::access, barrier, 0, abi::flag::no_release, "arrive");
  if (barrier->parties == 0)
    fail(Verdict::misuse, "{thread} waits at {object}, which is not initialised", barrier);
  // Arrivals gather apart, or a thread that is slow to leave would come after the next round's.
  ask(Op::release, &barrier->arrived);
  if (++barrier->arrived == barrier->parties) {
    ask(Op::settled, &barrier->arrived);
    ask(Op::release, barrier, 0, abi::flag::continued);
    barrier->arrived = 0;
    barrier->state += leaving + barrier->parties;
    return PTHREAD_BARRIER_SERIAL_THREAD;
  }
  Deadline{}.ask(Op::await, barrier, abi::guard(~leaving, barrier->state & ~leaving),
                 abi::flag::negated, "pass");
  --barrier->state;
  return 0;
}

/// Any thread may destroy a barrier as soon as it is through, so this waits for the others to
/// leave.
int destroy_barrier(Barrier* barrier) {
  note_use(barrier);
  ask(Op::await, barrier, abi::guard(leaving, 0), 0, "destroy");
  if (barrier->arrived != 0)
    fail(Verdict::misuse, "{thread} destroys {object} while another thread is using it", barrier);
  if (barrier->parties == 0 && checks(Check::silent_misuse))
    misuse("{thread} destroys {object}, which is destroyed or was never initialised", barrier);
  *barrier = {};
  return 0;
}

}  // namespace

void bind_counters(Bindings& bindings) {
  using Time = const timespec*;
  bindings.add(
      "sem_init", +[](Semaphore* s, int is_shared, unsigned count) {
        return reset(s, {count, 0},
                     is_shared != 0 ? PTHREAD_PROCESS_SHARED : PTHREAD_PROCESS_PRIVATE);
      });
  bindings.add(
      "sem_destroy", +[](Semaphore* s) {
        return reset(s, {0, 1});
      });
  bindings.add(
      "sem_wait", +[](Semaphore* s) { return acquire(s, {}); });
  bindings.add(
      "sem_timedwait", +[](Semaphore* s, Time time) { return acquire(s, {time}); });
  bindings.add(
      "sem_clockwait", +[](Semaphore* s, clockid_t clock, Time time) {
        return acquire(s, {time, clock});
      });
  bindings.add("sem_trywait", try_acquire);
  bindings.add("sem_post", release);
  bindings.add("sem_getvalue", get_value);

  bindings.add("pthread_barrier_init", initialise_barrier);
  bindings.add("pthread_barrier_wait", pass);
  bindings.add("pthread_barrier_destroy", destroy_barrier);
}

}  // namespace rouse::posix
