#include "explorer/team/mpi_plugin.hpp"

#define OMPI_SKIP_MPICXX
#include <mpi.h>

extern "C" [[gnu::visibility("default")]] const rouse::explorer::MpiCalls rouse_mpi_calls;

// MPI's default on any failure is to abort every rank, so no result needs a check.
const rouse::explorer::MpiCalls rouse_mpi_calls{
    [](int* rank, int* size) {
      MPI_Init(nullptr, nullptr);
      MPI_Comm_rank(MPI_COMM_WORLD, rank);
      MPI_Comm_size(MPI_COMM_WORLD, size);
    },
    [](int to, const char* bytes, int count) {
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Isend(bytes, count, MPI_CHAR, to, 0, MPI_COMM_WORLD, &request);
      return MPI_Request_c2f(
          request);  // NOLINT(clang-analyzer-optin.mpi.MPI-Checker): has_sent ends it
    },
    [](int number) {
      MPI_Request request = MPI_Request_f2c(number);
      int is_done = 0;
      MPI_Test(&request, &is_done, MPI_STATUS_IGNORE);
      return is_done != 0;
    },
    [](int* from) {
      int has_arrived = 0;
      int count = -1;
      MPI_Status status{};
      MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &has_arrived, &status);
      if (has_arrived != 0) MPI_Get_count(&status, MPI_CHAR, &count);
      *from = status.MPI_SOURCE;
      return count;
    },
    [](int from, char* bytes, int count) {
      MPI_Recv(bytes, count, MPI_CHAR, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    },
    [] { MPI_Finalize(); }};
