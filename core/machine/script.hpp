#pragma once

#include <algorithm>

#include "core/result/move.hpp"
#include "core/steps/chooser.hpp"

namespace rouse::core {

/// A Chooser that repeats the decisions of a saved turn, and records what it really decided. The
/// two differ if the turn no longer fits the program.
class Script : public Chooser {
 public:
  Script(const Turn& turn, bool follows_pauses)
      : turn_(turn), follows_pauses_(follows_pauses), taken_{turn.move, {}} {}

  std::uint32_t choose(std::uint32_t count) override {
    const std::size_t at = taken_.choices.size();
    const std::uint32_t choice = at < turn_.choices.size() ? turn_.choices[at] : 0;
    fits_ = fits_ && choice < count;
    return taken_.choices.emplace_back(choice < count ? choice : 0);
  }

  bool waits_anew() override { return !turn_.choices.empty() && choose(2) == 1; }

  bool pause(bool advised) override {
    const std::uint32_t point = points_++;
    const bool pauses =
        follows_pauses_ ? std::count(turn_.pauses.begin(), turn_.pauses.end(), point) > 0 : advised;
    if (pauses) taken_.pauses.push_back(point);
    return pauses;
  }

  [[nodiscard]] bool fits() const { return fits_; }
  [[nodiscard]] const Turn& taken() const { return taken_; }

 private:
  const Turn& turn_;
  bool follows_pauses_;
  Turn taken_;
  std::uint32_t points_ = 0;
  bool fits_ = true;
};

}  // namespace rouse::core
