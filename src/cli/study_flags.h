#ifndef PANNIER_CLI_STUDY_FLAGS_H_
#define PANNIER_CLI_STUDY_FLAGS_H_

#include <optional>
#include <string>
#include <vector>

#include "base/file.h"
#include "cli/amount.h"
#include "cli/command.h"
#include "cli/input_flags.h"
#include "cli/progress_line.h"
#include "cli/report.h"
#include "replay/advice/advisor.h"

namespace pannier {

// What replay and advise share: the input, --warmup, --format and --report.
class StudyFlags {
 public:
  // The flags point into this object.
  void AddTo(std::vector<Flag>& flags);

  // First makes sure that the page can be written, so that no long run is lost to a wrong path.
  Trace Read();
  // Shows the study's progress, until Finish.
  Study Begin(const Trace& trace, const Options& shared);

  bool wants_page() const { return page_.has_value(); }
  void WritePage(const Study& study, const Shape& shape, const Advice& advice);

  Row TraceFigures(const Study& study) const;
  // Prints the report.
  void Finish(const Report& report);

 private:
  InputFlags input_;
  Amount warmup_;
  Format format_ = Format::kTable;
  std::string page_path_;
  std::optional<StagedFile> page_;
  ProgressLine progress_;
};

// A result's figures, with its misses by kind and the bound at its budget.
Row DetailedRow(const Options& options, const Result& result, Fidelity fidelity,
                const Ratios& bound);

}  // namespace pannier

#endif  // PANNIER_CLI_STUDY_FLAGS_H_
