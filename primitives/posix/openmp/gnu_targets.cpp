// g++'s target regions and teams, which run on the host and share its memory.

#include <cstring>

#include "primitives/posix/openmp/gnu_interface.hpp"

namespace rouse::posix::omp {
namespace {

/// It is followed by the addresses of the variables, and then the copies of the private ones.
struct TargetRegion {
  Body body;
  /// Whether the region is a `teams` construct, and its clauses or 0.
  bool has_teams;
  unsigned teams;
  unsigned thread_limit;

  void** addresses() { return reinterpret_cast<void**>(this + 1); }
};

/// Each argument is a word with a number in its second byte, and its value above that or in the
/// next word. A region with no `teams` says that it has one team.
void read_arguments(const Word* arguments, TargetRegion& region) {
  constexpr Word value_follows = 1 << 7;
  for (; arguments != nullptr && *arguments != 0; ++arguments) {
    const Word head = *arguments;
    const Word value = (head & value_follows) != 0 ? *++arguments : head >> 16;
    const Word number = head >> 8 & 0xff;
    if (number == 1) region.has_teams = value != 1;
    if (number == 1 || number == 2)
      (number == 1 ? region.teams : region.thread_limit) =
          static_cast<unsigned>(std::max<Word>(value, 0));
  }
}

void spawn_target(int /*device*/, Body body, std::size_t count, void** addresses,
                  const std::size_t* sizes, const std::uint16_t* kinds, unsigned flags,
                  const Address* list, const Word* arguments) {
  const auto is_private = [&](std::size_t i) { return (kinds[i] & 0xffU) == 12; };
  const auto alignment_of = [&](std::size_t i) { return std::size_t{1} << (kinds[i] >> 8U); };
  std::size_t size = sizeof(TargetRegion) + count * sizeof(void*);
  for (std::size_t i = 0; i < count; ++i) size += is_private(i) ? sizes[i] + alignment_of(i) : 0;
  auto* region = new (allocate(size)) TargetRegion{body, false, 0, 0};
  read_arguments(arguments, *region);
  Address free = core::address_of(region->addresses() + count);
  for (std::size_t i = 0; i < count; ++i) {
    region->addresses()[i] = addresses[i];
    if (!is_private(i)) continue;
    free = (free + alignment_of(i) - 1) & ~(alignment_of(i) - 1);
    region->addresses()[i] = std::memcpy(core::pointer_to(free), addresses[i], sizes[i]);
    free += sizes[i];
  }
  const Body run = [](void* data) {
    TargetRegion& own = *static_cast<TargetRegion*>(data);
    if (!own.has_teams) return run_apart(own.body, own.addresses());
    run_league(own.teams, own.thread_limit, own.body, own.addresses());
  };
  spawn_with_list(run, region, {(flags & 1U) != 0}, list);
}

/// Every team runs the whole of the target region, so each goes through its body once.
bool enter_teams(unsigned /*least*/, unsigned /*most*/, unsigned thread_limit, bool is_first) {
  if (is_first && thread_limit != 0)
    own_member().running->controls.thread_limit =
        static_cast<int>(std::min<unsigned>(thread_limit, INT_MAX));
  return is_first;
}

}  // namespace

void bind_gnu_targets(Bindings& bindings) {
  bindings.add("GOMP_target_ext", spawn_target);
  bindings.add("GOMP_teams4", enter_teams);
  bindings.add(
      "GOMP_teams",
      +[](unsigned teams, unsigned limit) { enter_teams(teams, teams, limit, true); });
  bindings.add(
      "GOMP_teams_reg", +[](Body body, void* data, unsigned teams, unsigned limit) {
        run_league(teams, limit, body, data);
      });
  // There is no data to move, but a move is a task that may have dependences.
  bindings.add({"GOMP_target_data_ext", "GOMP_target_end_data"}, do_nothing);
  bindings.add(
      {"GOMP_target_update_ext", "GOMP_target_enter_exit_data"},
      +[](int, std::size_t, void**, std::size_t*, std::uint16_t*, unsigned flags,
          const Address* list) {
        if (list != nullptr) spawn_with_list(do_nothing, nullptr, {(flags & 1U) != 0}, list);
      });
}

}  // namespace rouse::posix::omp
