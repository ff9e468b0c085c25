#include "explorer/cli/marking.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "explorer/cli/archive.hpp"
#include "explorer/cli/examiner.hpp"

namespace rouse::cli {
namespace {

reports::Survey survey_of_case(core::Origin origin, Invocation invocation, bool is_built,
                               unsigned sharers) {
  const Target& target = invocation.target;
  origin.arguments = target.arguments;
  origin.input = target.input;
  origin.assignment = target.assignment;
  if (!is_built)
    origin.compiler_flags.insert(origin.compiler_flags.begin(), target.compiler_flags.begin(),
                                 target.compiler_flags.end());
  // The budget is what ends a case. This is for a step that never does.
  invocation.options.insert(invocation.options.begin(), {"time-limit", "5m"});
  invocation.options.emplace_back("jobs", "1");
  Examiner examiner(invocation, sharers);
  const Collection collection(origin, invocation.options, Collection::Use::check);
  if (collection.test_cases().size() > 1 && target.scenario.empty())
    return examiner.examine_test_cases(collection);
  return examiner.examine(collection, collection.find(target.scenario), nullptr).value();
}

Judgement judge_case(const Job& job, const GradedCase& one, const std::string& student,
                     unsigned sharers) {
  reports::Survey survey;
  try {
    survey = survey_of_case(job.origin, *one.invocation, !one.invocation->build_command.empty(),
                            sharers);
  } catch (const core::Stopped& stopped) {
    survey.whole.verdict = Verdict::incomplete;
    survey.whole.message = stopped.what();
  } catch (const std::exception& error) {
    survey.whole.message = error.what();
  }
  if (survey.cases.empty()) survey = reports::survey_of(survey.whole);
  Judgement judgement{job.id, survey.whole};
  judgement.result.trace.reset();
  judgement.footer = reports::survey_text(survey, {});
  survey.whole.scenario = one.name.empty() ? student : student + ": " + one.name;
  if (job.makes_page) judgement.page = renderers_of(survey).at("html")({});
  return judgement;
}

}  // namespace

Judgement judge_cases(const Job& job, const std::vector<GradedCase>& cases,
                      const std::string& student, unsigned sharers) {
  std::optional<Judgement> whole;
  std::vector<reports::CaseMark> marks;
  for (const GradedCase& one : cases) {
    ChildProcesses child(1);
    child.start(job.id, [&](const std::string& /*scratch*/) {
      return archive::pack(judge_case(job, one, student, sharers));
    });
    const ChildProcesses::Ended ended = child.next();
    Judgement judgement =
        ended.bytes ? archive::unpack<Judgement>(*ended.bytes) : Judgement{job.id, {}};
    if (!ended.bytes) judgement.result.message = judgement.footer = ended.fault;
    const Verdict verdict = judgement.result.verdict;
    marks.push_back({verdict, judgement.footer});
    // A proof of one case says nothing of another.
    if (!whole || (core::exit_code(whole->result.verdict) == 0 && verdict != Verdict::ok))
      whole = std::move(judgement);
  }
  whole.value().cases = std::move(marks);
  return std::move(*whole);
}

}  // namespace rouse::cli
