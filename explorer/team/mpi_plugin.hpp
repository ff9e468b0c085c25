#pragma once

// MPI lives in a plug-in, so that rouse starts where it is not installed.

namespace rouse::explorer {

struct MpiCalls {
  void (*start)(int* rank, int* size);
  void (*send)(int to, const char* bytes, int count);
  /// The size of a message that has arrived, or -1.
  int (*peek)(int* from);
  void (*receive)(int from, char* bytes, int count);
  void (*finish)();
};

inline constexpr const char* mpi_calls_symbol = "rouse_mpi_calls";

}  // namespace rouse::explorer
