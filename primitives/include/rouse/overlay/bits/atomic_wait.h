// Stands in front of libstdc++'s header of this name in checked code. That one spins sixteen times
// and shares futexes by a hash of the address, which multiplies states and fills traces with noise.
// Here a wait is what the standard says: check the value, and sleep until notified.

#ifndef ROUSE_OVERLAY_ATOMIC_WAIT_H
#define ROUSE_OVERLAY_ATOMIC_WAIT_H
#pragma GCC system_header

#define __atomic_wait_address_v __library_wait_address_v
#define __atomic_wait_address __library_wait_address
#define __atomic_notify_address __library_notify_address
#include_next <bits/atomic_wait.h>
#undef __atomic_wait_address_v
#undef __atomic_wait_address
#undef __atomic_notify_address

extern "C" void rouse_atomic_wait(const volatile void* address) noexcept;
extern "C" void rouse_atomic_notify(const volatile void* address, bool all) noexcept;

namespace std {

// No other thread runs between the load in `is_ready` and the wait.
template <class T, class IsReady>
void __atomic_wait_address(const T* address, IsReady is_ready) noexcept {
  while (!is_ready()) rouse_atomic_wait(address);
}

// The forms with a last argument, and with a load apart from the test, are those of g++ 16.
template <class T, class IsReady, class Load>
void __atomic_wait_address(const T* address, IsReady&& is_ready, Load&& load,
                           bool /*is_bare*/ = false) noexcept {
  std::__atomic_wait_address(address, [&] { return is_ready(load()); });
}

inline void __atomic_wait_address_v(const int* address, int old, int order,
                                    bool /*is_bare*/) noexcept {
  if (__atomic_load_n(address, order) == old) rouse_atomic_wait(address);
}

template <class T, class Load>
void __atomic_wait_address_v(const T* address, T old, Load load) noexcept {
  std::__atomic_wait_address(address, [&] {
    const T present = load();
    return __builtin_memcmp(&present, &old, sizeof(T)) != 0;
  });
}

template <class T>
void __atomic_notify_address(const T* address, bool all, bool /*is_bare*/ = false) noexcept {
  rouse_atomic_notify(address, all);
}

}  // namespace std

#endif
