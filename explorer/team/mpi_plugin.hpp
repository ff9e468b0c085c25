#pragma once

// MPI lives in a plug-in, so that rouse starts where it is not installed. It must not use the
// shared C++ library, whose imports are bound to the models.

namespace rouse::explorer {

struct MpiCalls {
  void (*start)(int* rank, int* size);
  /// It does not wait, since two ranks may send to each other at once. The bytes must stay until
  /// `has_sent` is true of the number that it returns.
  int (*send)(int to, const char* bytes, int count);
  bool (*has_sent)(int number);
  /// The size of a message that has arrived, or -1.
  int (*peek)(int* from);
  void (*receive)(int from, char* bytes, int count);
  void (*finish)();
};

inline constexpr const char* mpi_calls_symbol = "rouse_mpi_calls";

}  // namespace rouse::explorer
