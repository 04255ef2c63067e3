#include "replay/input/input_file.h"

#include <fcntl.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <stdexcept>
#include <utility>

#include "base/file.h"
#include "pannier/status.h"
#include "replay/input/decompress.h"
#include "replay/input/oracle_general.h"
#include "replay/input/text_records.h"

namespace pannier {
namespace {

// Blocks are read from a regular file, so a pipe or a compressed file is copied to a nameless one.
File AsRegularFile(const Origin& origin, ByteSource& source) {
  if (origin.is_regular_file) {
    File file = File::OpenToRead(origin.name);
    std::array<char, kMagic.size()> start;
    if (std::string_view(start.data(), file.ReadAt(0, start)) == kMagic) return file;
  }
  const std::string folder = std::filesystem::temp_directory_path();
  File copy = File::TryOpenAt(AT_FDCWD, folder, O_RDWR | O_TMPFILE, origin.name);
  if (!copy.is_open()) ThrowFileError(folder, "hold a temporary copy");
  for (std::string_view bytes; !(bytes = source.Peek()).empty(); source.Skip(bytes.size())) {
    copy.Write(bytes);
  }
  return copy;
}

}  // namespace

InputFile::InputFile(const Origin& origin, const InputOptions& options, const Warn& warn)
    : origin_(origin),
      warn_([warn, &origin](const std::string& message) { warn(origin.name + ": " + message); }) {
  try {
    std::unique_ptr<ByteSource> source = Decompress(origin.open());
    const std::string_view head = source->Peek(kHeadSize).substr(0, kHeadSize);
    if (options.format == InputFormat::kRecording || head.starts_with(kMagic)) {
      recording_ = std::move(source);
      return;
    }
    const bool is_oracle = options.format == InputFormat::kAuto
                               ? IsOracleGeneral(head)
                               : options.format == InputFormat::kOracleGeneral;
    records_ = is_oracle ? ReadOracleGeneral(std::move(source))
                         : ReadText(std::move(source), options, warn_);
  } catch (const std::runtime_error& error) {
    Fail(error.what());
  }
  Advance();
}

void InputFile::ReadRecording(const std::function<void(TraceReader&, const Warn&)>& read) {
  try {
    TraceReader reader{BlockReader(AsRegularFile(origin_, *recording_))};
    read(reader, warn_);
  } catch (const Error&) {
    throw;  // It names the file already.
  } catch (const std::runtime_error& error) {
    Fail(error.what());
  } catch (const std::invalid_argument& error) {
    Fail(error.what());
  }
}

void InputFile::Advance() {
  try {
    record_ = records_->Next();
  } catch (const std::runtime_error& error) {
    Fail(error.what());
  }
  if (record_ == nullptr) return WarnOfOddTimes();
  if (!record_->time) return;
  const double time = *record_->time;
  if (!first_time_) first_time_ = last_time_ = time;
  steps_forward_ += time > last_time_ ? 1 : 0;
  steps_back_ += time < last_time_ ? 1 : 0;
  last_time_ = time;
}

void InputFile::Fail(const std::string& cause) const {
  throw std::runtime_error(origin_.name + ": " + cause);
}

void InputFile::WarnOfOddTimes() const {
  if (steps_back_ > 1 && steps_forward_ == 0) {
    warn_("its times run backwards, and it is replayed so; put the oldest line first");
  }
  // A spreadsheet counts days from 1900. These are the years 1990 to 2060.
  const auto is_serial = [](double time) { return time > 32874 && time < 58441; };
  if (first_time_ && is_serial(*first_time_) && is_serial(last_time_) &&
      last_time_ != std::floor(last_time_)) {
    warn_(
        "taking its times as seconds; if they are a spreadsheet's days, give --column time=NAME:d");
  }
}

}  // namespace pannier
