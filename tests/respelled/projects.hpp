#pragma once

// Respelled programs that are built together, and the verdicts that they must get.

#include <filesystem>

#include "layouts.hpp"

namespace respelled {

struct Case {
  std::string name;
  /// Those of `rouse check` that pick it and set it up.
  std::vector<std::string> options;
  /// Any of them is right.
  std::vector<std::string> verdicts;
};

struct Project {
  Layout layout;
  std::vector<Case> cases;
};

/// Of a file of tests/programs.
Project make_sample_project(generated::Dice& dice, const std::filesystem::path& file);

Project make_batch_project(generated::Dice& dice, int size, bool is_cxx);

}  // namespace respelled
