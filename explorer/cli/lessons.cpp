// The catalogue's text, and the command that hands it out.

#include "explorer/cli/lessons.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/terminal.hpp"

namespace rouse::cli {
namespace {

reports::Exercise exercise_called(const std::string& name) {
  std::vector<std::string> names;
  for (const reports::Exercise& exercise : catalogue_exercises()) {
    if (exercise.name == name) return exercise;
    names.push_back(exercise.name);
  }
  const std::string hint = core::suggestion(name, names);
  throw core::Error(catalogue_lesson(name)
                        ? name + " has no bug to mend; `rouse exercise` lists those that have"
                        : "there is no exercise '" + name + "'" +
                              (hint.empty() ? "; `rouse exercise` lists them" : hint));
}

}  // namespace

std::optional<reports::Lesson> catalogue_lesson(const std::string& name,
                                                const std::vector<core::Parameter>& parameters) {
  std::vector<std::string> files;
  for (const auto& file : fs::directory_iterator(toolchain::installed("share/rouse/scenarios"))) {
    if (file.path().extension() == ".cpp") files.push_back("scenarios" / file.path().filename());
  }
  return reports::lesson_of(name, files, source_reader({}), parameters);
}

std::optional<reports::Lesson> lesson_behind(const core::Result& result) {
  if (!result.origin.sources.empty()) return std::nullopt;
  return catalogue_lesson(result.scenario, result.parameters);
}

std::vector<reports::Exercise> catalogue_exercises() {
  return reports::exercises_in(
      toolchain::read_text_file(toolchain::installed("share/rouse/scenarios/exercises.txt")));
}

int exercise_command(const Invocation& invocation) {
  if (invocation.exercise.empty()) {
    if (!invocation.folder.empty() || invocation.is_solved)
      throw core::Error("name an exercise to write; `rouse exercise` lists them");
    print(invocation.output.format == "json"
              ? reports::exercises_json(catalogue_exercises())
              : reports::exercises_text(catalogue_exercises(), stdout_style()));
    return 0;
  }
  const reports::Exercise exercise = exercise_called(invocation.exercise);
  const fs::path file = fs::path(invocation.folder) / (exercise.name + ".cpp");
  toolchain::create_file(file,
                         reports::exercise_file(exercise, catalogue_lesson(exercise.name).value(),
                                                invocation.is_solved));
  print("Wrote " + reports::printable(file.string()) + ". Check it with: rouse check " +
        reports::printable(core::quoted_for_shell(file)) + "\n");
  return 0;
}

}  // namespace rouse::cli
