#include "projects.hpp"

#include "behaviours.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/files.hpp"
#include "support/labels.hpp"

namespace respelled {

Project make_sample_project(generated::Dice& dice, const std::filesystem::path& file) {
  const std::string source = rouse::toolchain::read_file(file);
  std::string verdicts = labelled(source, "expect");
  rouse::core::replace_all(verdicts, "|", " ");
  Case only{file.filename(), rouse::core::words(labelled(source, "flags")),
            rouse::core::words(verdicts)};
  Layout layout = lay_out(dice, rewrite(dice, source, "the_"), file.extension());
  if (const std::string input = labelled(source, "stdin"); !input.empty()) {
    layout.files["input"] = input + "\n";
    only.options.insert(only.options.end(), {"--stdin", "input"});
  }
  return {layout, {only}};
}

Project make_batch_project(generated::Dice& dice, int size, bool is_cxx) {
  Project project;
  Rewritten batch{"", behaviours_prelude(is_cxx) + "#include \"batch_prelude.h\"\n"};
  for (int index = 0; index < size; ++index) {
    const std::string name = generated::name_in_batch(index);
    const generated::Sample sample = dice.one_in(4) ? generated::make_sample(dice, name, is_cxx)
                                                    : make_behaviour(dice, name, is_cxx);
    const Rewritten own = rewrite(dice, sample.source, name + "_");
    batch.definitions += own.definitions;
    batch.source += own.source;
    project.cases.push_back({name, {"--arg", std::to_string(index)}, {sample.verdict}});
  }
  batch.source += generated::main_of_batch(size);
  project.layout = lay_out(dice, batch, is_cxx ? ".cpp" : ".c");
  project.layout.files[project.layout.header_folder + "/batch_prelude.h"] = generated::prelude();
  return project;
}

}  // namespace respelled
