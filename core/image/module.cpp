#include "core/image/module.hpp"

namespace rouse::core {

Module load_module(const std::string& path, const std::string& folder) {
  const ElfCopy copy(path);
  const auto files = std::make_shared<LoadedFiles>(folder);
  const LoadedFile& file = files->load_program(copy);
  const Address main = files->look_up("main", file);
  // An executable as a rule exports nothing, and may have no symbols at all.
  const bool starts_at_entry = main == 0 && file.image.is_executable;
  return {files, copy.loaded<const abi::Scenario*>(file.image, "rouse_scenarios"),
          starts_at_entry ? file.entry : main, starts_at_entry};
}

}  // namespace rouse::core
