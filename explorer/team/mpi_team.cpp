#include <dlfcn.h>

#include <cstdlib>
#include <list>

#include "core/base/error.hpp"
#include "explorer/team/mpi_plugin.hpp"
#include "explorer/team/team.hpp"

namespace rouse::explorer {
namespace {

class MpiTeam : public Team {
 public:
  explicit MpiTeam(const MpiCalls& calls) : calls_(calls) {
    int rank = 0;
    int size = 0;
    calls.start(&rank, &size);
    rank_ = rank;
    size_ = size;
  }

  void send(unsigned to, const std::string& bytes) override {
    Parcel& parcel = under_way_.emplace_back(Parcel{bytes});
    parcel.number =
        calls_.send(static_cast<int>(to), parcel.bytes.data(), static_cast<int>(bytes.size()));
    drop_sent();
  }

  std::optional<Message> receive() override {
    int from = 0;
    const int count = calls_.peek(&from);
    if (count < 0) return std::nullopt;
    Message message{static_cast<unsigned>(from), std::string(count, '\0')};
    calls_.receive(from, message.bytes.data(), count);
    return message;
  }

  void finish() override {
    while (!under_way_.empty()) drop_sent();
    calls_.finish();
  }

 private:
  struct Parcel {
    std::string bytes;
    int number = 0;
  };

  void drop_sent() {
    under_way_.remove_if([&](const Parcel& parcel) { return calls_.has_sent(parcel.number); });
  }

  const MpiCalls& calls_;
  std::list<Parcel> under_way_;
};

}  // namespace

bool has_mpi_ranks() {
  const char* size = std::getenv("OMPI_COMM_WORLD_SIZE");
  return size != nullptr && std::string_view(size) != "1";
}

std::unique_ptr<Team> mpi_team(const std::string& plugin) {
  // Open MPI's own plug-ins look for its symbols among the global ones.
  void* library = dlopen(plugin.c_str(), RTLD_NOW | RTLD_GLOBAL);
  const void* calls = library != nullptr ? dlsym(library, mpi_calls_symbol) : nullptr;
  if (calls == nullptr) {
    throw core::Error(std::string("cannot share the search under mpirun; install Open MPI's "
                                  "development package and build rouse again (") +
                      dlerror() + ")");
  }
  return std::make_unique<MpiTeam>(*static_cast<const MpiCalls*>(calls));
}

}  // namespace rouse::explorer
