// rouse grade: a verdict for each submission in a folder.

#include <fmt/format.h>

#include <algorithm>

#include "core/base/error.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/jobs.hpp"
#include "explorer/cli/lessons.hpp"
#include "explorer/cli/marking.hpp"
#include "explorer/cli/self_check.hpp"
#include "explorer/grading/own_build.hpp"
#include "explorer/grading/submissions.hpp"
#include "reports/classroom/marks.hpp"

namespace rouse::cli {
namespace {

constexpr double seconds_for_a_submission = 10;

/// Beside a page of marks.
fs::path stories_of(const fs::path& page) {
  return page.parent_path() / (page.stem().string() + "-stories");
}

std::vector<fs::path> story_folders(const Output& output) {
  std::vector<fs::path> folders;
  for (const std::string& file : output.files) {
    if (format_of(file) == "html") folders.push_back(stories_of(file));
  }
  return folders;
}

/// Gradescope hands over one submission at a time.
grading::Export read_submissions(const Invocation& invocation, std::vector<fs::path> own) {
  const bool has_driver = !invocation.teachers_files.empty();
  if (invocation.output.format == "gradescope")
    return {{grading::read_submission(fs::canonical(invocation.folder), has_driver)}, {}};
  own.insert(own.end(), invocation.teachers_files.begin(), invocation.teachers_files.end());
  own.insert(own.end(), invocation.output.files.begin(), invocation.output.files.end());
  own.emplace_back(invocation.target.assignment.observer);
  for (const GradedCase& one : invocation.cases)
    own.emplace_back(one.invocation->target.assignment.observer);
  return grading::read_export(invocation.folder, own, has_driver);
}

/// An observer that does not compile is no student's fault.
void compile_observers(const Invocation& invocation) {
  module_of_observer(invocation.target.assignment, fs::current_path());
  for (const GradedCase& one : invocation.cases)
    module_of_observer(one.invocation->target.assignment, fs::current_path());
}

/// Nor is a full disk.
void expect_room() {
  constexpr std::uintmax_t least_room = 16U << 20U;
  const fs::path folder = fs::temp_directory_path();
  if (std::error_code failed; fs::space(folder, failed).available < least_room)
    throw core::Error("there is no space left in " + folder.string() +
                      "; make room, or set TMPDIR, and grade again");
}

class Grader {
 public:
  Grader(const Invocation& invocation, const core::Settings& settings)
      : invocation_(invocation),
        seconds_(settings.limits.seconds > 0 ? settings.limits.seconds : seconds_for_a_submission),
        teachers_(invocation.teachers_files),
        stories_(story_folders(invocation.output)),
        jobs_(settings) {
    grading::Export found = read_submissions(invocation, stories_);
    if (found.submissions.empty())
      throw core::Error(invocation.folder +
                        " has no C or C++ source file, and no folder, to grade");
    submissions_ = std::move(found.submissions);
    marks_ = {invocation.folder, {}, std::move(found.strays)};
    for (const GradedCase& one : invocation.cases) {
      if (!one.name.empty()) marks_.cases.push_back({one.name, one.points});
    }
    for (const grading::Submission& submission : submissions_) {
      core::Result& result = marks_.rows.emplace_back(reports::Mark{submission.name}).result;
      result.verdict = Verdict::incomplete;
      result.message = "the grading was interrupted first";
    }
  }

  /// After Ctrl-C, the rows that are done are still written.
  int run() {
    int status = 0;
    try {
      for (std::size_t next = 0; next < submissions_.size() || !jobs_.is_idle();) {
        next < submissions_.size() && jobs_.has_room() ? start(next++) : finish(jobs_.next());
      }
    } catch (const core::Stopped&) {
      status = core::exit_code(Verdict::incomplete);
    } catch (const core::Error&) {
      if (done_ > 0 && invocation_.output.format != "gradescope") write();
      throw;
    }
    write();
    return status;
  }

 private:
  void start(std::size_t row) {
    const Target& target = invocation_.target;
    const bool has_cases = !invocation_.cases.empty();
    core::Origin origin{{}, {}, target.arguments, fs::current_path(), target.input};
    origin.assignment = target.assignment;
    if (!has_cases) origin.compiler_flags = target.compiler_flags;
    const grading::Submission& submission = submissions_[row];
    try {
      if (!submission.fault.empty()) throw core::Error(submission.fault);
      if (invocation_.build_command.empty()) {
        marks_.rows[row].remarks = teachers_.add_sources(submission, origin);
        if (origin.sources.empty()) throw core::Error("it has no source file to build");
      }
    } catch (const std::exception& error) {
      Judgement refusal{row, {}};
      refusal.result.message = error.what();
      return finish(std::move(refusal));
    }
    Job job{row,
            origin,
            target.scenario,
            invocation_.options,
            seconds_,
            !stories_.empty(),
            submission.name};
    if (!has_cases) return jobs_.start(job);
    vouch_for_compilers(origin);
    jobs_.start(row, [&](const std::string& scratch) {
      if (!invocation_.build_command.empty()) {
        job.origin.directory = scratch + "/copy";
        job.origin.sources = {"./" + invocation_.built_program};
        grading::build_in_copy(submission, invocation_.teachers_files, invocation_.build_command,
                               job.origin.directory, invocation_.built_program);
      }
      return judge_cases(job, invocation_.cases, submission.name, jobs_.width());
    });
  }

  void finish(Judgement judgement) {
    if (judgement.result.verdict == Verdict::error) expect_room();
    reports::Mark& mark = marks_.rows[judgement.id];
    if (!marks_.cases.empty()) mark.cases = std::move(judgement.cases);
    for (const std::string& link : submissions_[judgement.id].links_out)
      mark.remarks.push_back("its link " + link + " leads out of it, and was not followed");
    mark.result = std::move(judgement.result);
    mark.result.trace.reset();
    mark.result.message = teachers_.with_own_paths(mark.result.message);
    mark.result.location.file = teachers_.with_own_paths(mark.result.location.file);
    mark.seconds = judgement.seconds;
    if (core::exit_code(mark.result.verdict) == 0) {
      for (const std::string& gap : not_covered(mark.result.assumptions))
        mark.remarks.push_back("not covered: " + gap);
      hold_to_its_exercise(submissions_[judgement.id], mark);
    }
    if (const core::Ledger::Entry no_input{"", core::Assumption::no_input, ""};
        is_bug(mark.result.verdict) && mark.result.assumptions.has(no_input))
      mark.remarks.push_back("not covered: " + no_input.text());
    mark.has_story = !judgement.page.empty();
    for (const fs::path file : invocation_.output.files) {
      if (!mark.has_story || format_of(file) != "html") continue;
      fs::create_directories(stories_of(file));
      toolchain::write_file(stories_of(file) / fmt::format("{}.html", judgement.id + 1),
                            reports::with_link_to_marks(judgement.page, file.filename()));
    }
    fmt::print(stderr, "[{}/{}] {}: {}\n", ++done_, submissions_.size(),
               reports::printable(mark.name), to_string(mark.result.verdict));
  }

  /// An answer is ok too if it deletes the checks, or the threads.
  void hold_to_its_exercise(const grading::Submission& submission, reports::Mark& mark) const {
    const std::string& name = mark.result.scenario;
    const auto is_it = [&](const reports::Exercise& exercise) { return exercise.name == name; };
    if (std::none_of(exercises_.begin(), exercises_.end(), is_it)) return;
    std::string answer;
    for (const auto& files : {submission.headers, submission.sources}) {
      for (const fs::path& file : files) answer += toolchain::read_text_file(file) + "\n";
    }
    const bool is_a_scenario = answer.find("ROUSE_SCENARIO") != std::string::npos;
    if (const auto lost = reports::lost_from(catalogue_lesson(name).value(), answer);
        lost && is_a_scenario)
      mark.remarks.push_back("it changed the task, and no longer has: " + *lost);
  }

  void write() const {
    Output rest = invocation_.output;
    std::erase_if(rest.files, [&](const std::string& file) {
      if (format_of(file) != "html") return false;
      toolchain::write_file(file, reports::marks_html(marks_, stories_of(file).filename()));
      return true;
    });
    rest.emit(
        {{"text", [&](reports::Style style) { return reports::marks_text(marks_, style); }},
         {"csv", [&](reports::Style) { return reports::marks_csv(marks_); }},
         {"gradescope", [&](reports::Style) { return reports::marks_for_gradescope(marks_); }},
         {"json", [&](reports::Style) { return reports::marks_json(marks_); }}});
  }

  const Invocation& invocation_;
  double seconds_;
  grading::TeachersFiles teachers_;
  std::vector<fs::path> stories_;
  std::vector<reports::Exercise> exercises_ = catalogue_exercises();
  std::vector<grading::Submission> submissions_;
  reports::Marks marks_;
  Jobs jobs_;
  std::size_t done_ = 0;
};

}  // namespace

int grade_command(const Invocation& invocation) {
  core::Settings settings;
  settings.apply(invocation.options);
  compile_observers(invocation);
  return Grader(invocation, settings).run();
}

}  // namespace rouse::cli
