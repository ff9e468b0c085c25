#pragma once

#include <array>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "core/base/access.hpp"
#include "core/base/request.hpp"
#include "core/guest/program.hpp"
#include "core/memory/snapshot.hpp"

namespace rouse::core {

/// Sorts by kind and address, and merges what touches.
void normalise(std::vector<Access>& accesses);

/// Collects the accesses of one run of a fiber.
class AccessLog {
 public:
  explicit AccessLog(const Program& program);
  AccessLog(const AccessLog&) = delete;
  AccessLog& operator=(const AccessLog&) = delete;
  ~AccessLog() = default;

  /// With `sought`, the run is suspended at its first access of that kind to those bytes.
  /// `running` tells which stacks are in use, where page protection does not.
  void begin_run(const Snapshot* running, std::optional<Access> sought);
  std::span<const Access> end_run();

  /// Makes every plain access to this address's word a scheduling point.
  void add_racing(Address address) { racing_.insert(address & ~word_mask); }
  [[nodiscard]] const std::set<Address>& racing() const { return racing_; }

  /// Returns a request that the fiber must make before the access, if there is one.
  std::optional<Request> on_access(const Access& access, bool is_resumed);

 private:
  static constexpr Address word_mask = 3;

  [[nodiscard]] bool is_racing(const Access& access) const;
  bool add(const Access& access);

  const Program& program_;
  std::set<Address> racing_;
  const Snapshot* running_ = nullptr;
  std::optional<Access> sought_;
  std::vector<Access> accesses_;
  std::size_t compact_at_ = 0;
  /// Indices into `accesses_`, by a hash of the address.
  std::array<std::uint32_t, 256> recent_{};
  std::size_t idle_reads_ = 0;
};

}  // namespace rouse::core
