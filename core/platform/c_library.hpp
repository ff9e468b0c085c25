#pragma once

// What rouse knows of the C library's private side, and which files make up the system.

#include <pthread.h>

#include <array>
#include <csetjmp>
#include <csignal>
#include <string>
#include <string_view>

#include "core/platform/images.hpp"

namespace rouse::core::c_library {

/// Where the static initialisers put a lock's type.
inline int& kind_of(pthread_mutex_t& mutex) { return mutex.__data.__kind; }
inline unsigned& kind_of(pthread_rwlock_t& lock) { return lock.__data.__flags; }
/// A lock's first word, which the static initialisers leave 0.
inline int& state_of(pthread_mutex_t& mutex) { return mutex.__data.__lock; }
inline unsigned& state_of(pthread_rwlock_t& lock) { return lock.__data.__readers; }

/// The model uses these two fields only in a robust mutex. The first says whether its owner has
/// died, and the second links it to the next robust mutex that its owner holds.
inline unsigned& health_of(pthread_mutex_t& mutex) { return mutex.__data.__count; }
inline void*& next_of(pthread_mutex_t& mutex) {
  return reinterpret_cast<void*&>(mutex.__data.__list.__next);
}

/// A word that the static initialisers leave 0, and that the model uses for nothing else.
inline Address& spare_word_of(pthread_mutex_t& mutex) {
  return *pointer_to<Address>(address_of(&mutex.__data.__list.__prev));
}
inline Address& spare_word_of(pthread_rwlock_t& lock) { return lock.__data.__pad2; }

inline bool has_saved_mask(const sigjmp_buf place) { return place->__mask_was_saved != 0; }

/// The first fields of the record that unoptimised C passes to glibc for pthread_cleanup_pop.
struct CleanupFrame {
  void (*function)(void*);
  void* argument;
  int is_due;
};

/// What pthread_cleanup_push registers in C that is compiled without -fexceptions. The frame is
/// entered again by a jump to `place`, and the rest is for the C library's own use.
struct CleanupJump {
  struct Place {
    __jmp_buf registers;
    int has_saved_mask;
  } place;
  std::array<void*, 4> spare;
};

/// From glibc 2.38 on, strtol, sscanf and their relatives are called by names that start so.
inline constexpr std::string_view c23_prefix = "__isoc23_";

/// Reduces the fortified, locale-taking and internal spellings of a function to the plain one.
std::string_view plain_name(std::string_view name);

/// "BUS" for SIGBUS, or null for a real-time signal. It does not allocate, so a fiber may call it.
const char* signal_abbreviation(int signal);
/// "SIGBUS".
std::string signal_name(int signal);
sigevent signal_to_this_thread(int signal);

/// The code of an exported function, by the size of its symbol.
Range extent_of_function(void* function);

enum class Role { system, cxx_runtime, thread_sanitizer, other_sanitizer, ordinary };
/// How rouse treats a library, by its name, as in "libm.so.6".
Role role_of(std::string_view name);

bool is_cxx_runtime(const Image& image);
/// LLVM's C++ library and unwinder, which are loaded as any other library is.
bool is_llvm_runtime(const Image& image);
bool is_math_library(const Image& image);
bool is_openmp_runtime(const Image& image);
bool is_glib(const Image& image);
/// Whether the image is the engine itself, or a library that the engine runs on.
bool is_host(const Image& image);

}  // namespace rouse::core::c_library
