// What compression=lz4 saves and costs on a set of files, each of which is one value.
//
// Takes corpus=FILE..., each listing the paths of one set, and seconds=FOR_EACH_TIMING.
// Gives, as none/NAME and lz4/NAME: the bytes charged, and put and get in seconds for each value.

#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string_view>

#include "base/text.h"
#include "base/units.h"
#include "bench/experiment.h"
#include "bench/open_cache.h"

namespace pannier::bench {
namespace {

std::string ReadFile(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  std::ostringstream bytes;
  if (!(bytes << file.rdbuf())) throw std::runtime_error(Quote(path) + " is empty or unreadable");
  return bytes.str();
}

std::vector<std::string> ReadCorpus(const std::string& list) {
  std::vector<std::string> values;
  std::istringstream paths(ReadFile(list));
  for (std::string path; std::getline(paths, path);) values.push_back(ReadFile(path));
  return values;
}

// A cache with room for all of the values, whose keys are their numbers. It is given no hints.
class Store {
 public:
  Store(const std::vector<std::string>& values, const std::string& compression)
      : values_(values), cache_("budget=1GiB shards=1 compression=" + compression) {
    const uint64_t empty = cache_.Stats().bytes;
    PutAll();
    charged_ = cache_.Stats().bytes - empty;
    GetAll(/*verify=*/true);
  }

  uint64_t charged() const { return charged_; }

  void PutAll() {
    for (size_t key = 0; key < values_.size(); ++key) {
      const std::string& value = values_[key];
      Require(pannier_put(cache_.get(), &key, sizeof key, value.data(), value.size(), nullptr));
    }
  }

  void GetAll(bool verify = false) {
    for (size_t key = 0; key < values_.size(); ++key) {
      pannier_value value;
      const bool hit = pannier_get(cache_.get(), &key, sizeof key, &value) == PANNIER_OK;
      const std::string_view bytes(static_cast<const char*>(value.data), value.size);
      const bool right = hit && (!verify || bytes == values_[key]);
      pannier_release(&value);
      if (!right) throw std::runtime_error("a value did not come back as it was put");
    }
  }

 private:
  const std::vector<std::string>& values_;
  OpenCache cache_;
  uint64_t charged_ = 0;
};

template <typename Pass>
double SecondsPerPass(Seconds least, Pass pass) {
  const Clock::time_point start = Clock::now();
  for (int passes = 1;; ++passes) {
    pass();
    if (const Seconds spent = Clock::now() - start; spent >= least) return spent.count() / passes;
  }
}

Figures Compare(const std::vector<std::string>& values, Seconds least) {
  Figures figures;
  const auto count = static_cast<double>(values.size());
  for (const std::string compression : {"none", "lz4"}) {
    Store store(values, compression);
    figures[compression + "/charged"] = static_cast<double>(store.charged());
    figures[compression + "/put"] = SecondsPerPass(least, [&] { store.PutAll(); }) / count;
    figures[compression + "/get"] = SecondsPerPass(least, [&] { store.GetAll(); }) / count;
  }
  return figures;
}

}  // namespace

std::vector<Experiment> CompressionExperiments(const Arguments& arguments) {
  const Seconds least(ParseNumber(arguments.One("seconds")));
  std::vector<Experiment> experiments;
  for (const std::string& list : arguments.All("corpus")) {
    experiments.push_back(
        {list, [least, values = ReadCorpus(list)] { return Compare(values, least); }});
  }
  return experiments;
}

}  // namespace pannier::bench
