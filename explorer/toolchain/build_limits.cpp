#include "explorer/toolchain/build_limits.hpp"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>
#include <utility>

#include "core/base/budget.hpp"
#include "core/base/text.hpp"

namespace rouse::toolchain {
namespace {

constexpr double least_seconds = 5;
constexpr std::size_t least_memory = std::size_t{512} << 20U;
constexpr std::size_t memory_for_a_compiler = std::size_t{1} << 30U;

/// A compiler's driver does its work in children, which no resource limit would add up.
std::size_t resident_bytes_of_descendants() {
  // In /proc/PID/stat, counting from the field after the name.
  constexpr std::size_t parent_field = 1;
  constexpr std::size_t resident_field = 21;
  std::multimap<std::string, std::pair<std::string, std::size_t>> children;
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc", error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string id = entry->path().filename();
    std::string line;
    if (std::isdigit(id.front()) == 0 || !std::getline(std::ifstream(entry->path() / "stat"), line))
      continue;
    const std::vector<std::string> fields = core::words(line.substr(line.rfind(')') + 1));
    if (fields.size() > resident_field)
      children.insert({fields[parent_field], {id, std::stoull(fields[resident_field])}});
  }
  std::size_t pages = 0;
  for (std::vector parents{std::to_string(getpid())}; !parents.empty();) {
    if (const auto child = children.extract(parents.back())) {
      parents.push_back(child.mapped().first);
      pages += child.mapped().second;
    } else {
      parents.pop_back();
    }
  }
  return pages * getpagesize();
}

}  // namespace

BuildLimits::BuildLimits(const core::Limits& limits)
    : outer_(std::exchange(innermost_, this)), limits_(core::Budget(limits).limits()) {}

double BuildLimits::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

std::string BuildLimits::reason_to_stop() {
  if (core::Budget::interrupted()) return "interrupted";
  if (innermost_ == nullptr) return "";
  const core::Limits& limits = innermost_->limits_;
  if (limits.seconds > 0 && innermost_->seconds() > std::max(limits.seconds, least_seconds))
    return core::time_limit_reached(limits);
  if (resident_bytes_of_descendants() > std::max(limits.memory, least_memory))
    return core::memory_limit_reached(limits);
  return "";
}

unsigned BuildLimits::room_for_compilers(unsigned wanted) {
  if (innermost_ == nullptr) return wanted;
  return std::clamp<std::size_t>(innermost_->limits_.memory / memory_for_a_compiler, 1, wanted);
}

std::optional<double> BuildLimits::seconds_left(const core::Limits& limits) {
  if (limits.seconds == 0) return std::nullopt;
  return std::max(limits.seconds, least_seconds) - limits.seconds_spent;
}

double BuildLimits::seconds_charged(double seconds_building, const core::Limits& limits) {
  const double spare = std::max(least_seconds - limits.seconds, 0.0);
  return limits.seconds > 0 ? std::max(seconds_building - spare, 0.0) : 0;
}

}  // namespace rouse::toolchain
