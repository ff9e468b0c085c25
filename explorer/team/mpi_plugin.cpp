#include "explorer/team/mpi_plugin.hpp"

#define OMPI_SKIP_MPICXX
#include <mpi.h>

#include <list>
#include <string>

namespace {

/// Two ranks may send to each other at once, so a send must not wait for the receiver.
struct Parcel {
  std::string bytes;
  MPI_Request request = MPI_REQUEST_NULL;
};
std::list<Parcel> under_way;

void drop_delivered() {
  under_way.remove_if([](Parcel& parcel) {
    int is_delivered = 0;
    MPI_Test(&parcel.request, &is_delivered, MPI_STATUS_IGNORE);
    return is_delivered != 0;
  });
}

}  // namespace

extern "C" [[gnu::visibility("default")]] const rouse::explorer::MpiCalls rouse_mpi_calls;

// MPI's default on any failure is to abort every rank, so no result needs a check.
const rouse::explorer::MpiCalls rouse_mpi_calls{
    [](int* rank, int* size) {
      MPI_Init(nullptr, nullptr);
      MPI_Comm_rank(MPI_COMM_WORLD, rank);
      MPI_Comm_size(MPI_COMM_WORLD, size);
    },
    [](int to, const char* bytes, int count) {
      Parcel& parcel = under_way.emplace_back(Parcel{std::string(bytes, count)});
      MPI_Isend(parcel.bytes.data(), count, MPI_CHAR, to, 0, MPI_COMM_WORLD, &parcel.request);
      drop_delivered();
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
    [] {
      while (!under_way.empty()) drop_delivered();
      MPI_Finalize();
    }};
