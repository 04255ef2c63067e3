/* Budgets, the clock and snapshots. */

#include <errno.h>
#include <stdio.h>

#include "check.h"

static void BudgetFallsAsFarAsPinsAllow(pannier_cache* cache) {
  static const char kLarge[600000];
  pannier_value value;
  CHECK(pannier_put(cache, "key", 3, kLarge, sizeof kLarge, NULL) == PANNIER_OK);
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_OK);
  CHECK(pannier_set_budget(cache, 256 << 10) == PANNIER_PINNED);
  pannier_release(&value);
  CHECK(pannier_set_budget(cache, 256 << 10) == PANNIER_OK && !Has(cache, "key"));
  CHECK(pannier_set_budget(cache, 1) == PANNIER_BAD_SETTINGS && ErrorMentions("budget"));
  CHECK(StatsOf(cache).budget == 256 << 10 && StatsOf(cache).evictions == 1);
}

static void SizesAreReadAsInSettings(pannier_cache* unused) {
  uint64_t size;
  (void)unused;
  CHECK(pannier_parse_size("64MiB", &size) == PANNIER_OK && size == 64 << 20);
  CHECK(pannier_parse_size("1.5kB", &size) == PANNIER_OK && size == 1500);
  CHECK(pannier_parse_size("lots", &size) == PANNIER_BAD_SETTINGS && size == 0);
  CHECK(ErrorMentions("lots"));
  CHECK(pannier_parse_size("1MiB policy=lru", &size) == PANNIER_BAD_SETTINGS);
}

static void TimesAreReadAsInSettings(pannier_cache* unused) {
  uint64_t ms;
  (void)unused;
  CHECK(pannier_parse_time("1.5h", &ms) == PANNIER_OK && ms == 5400000);
  CHECK(pannier_parse_time("soon", &ms) == PANNIER_BAD_SETTINGS && ms == 0);
  CHECK(ErrorMentions("soon"));
}

static void OnlyAManualClockCanBeMoved(pannier_cache* unused) {
  pannier_cache* cache = Open("budget=1MiB");
  (void)unused;
  CHECK(pannier_advance_clock(cache, 1) == PANNIER_BAD_SETTINGS && ErrorMentions("clock=manual"));
  pannier_close(cache);
}

static void SnapshotFillsKeysThatHaveNoValue(pannier_cache* cache) {
  const char* path = "operating.snapshot";
  size_t count;
  CHECK(Put(cache, "a", "saved", NULL) == PANNIER_OK);
  CHECK(Put(cache, "b", "saved", NULL) == PANNIER_OK);
  CHECK(pannier_save(cache, path, NULL) == PANNIER_OK);
  CHECK(pannier_save(cache, path, &count) == PANNIER_OK && count == 2);
  CHECK(pannier_clear(cache) == PANNIER_OK && Put(cache, "a", "newer", NULL) == PANNIER_OK);
  CHECK(pannier_load(cache, path, &count) == PANNIER_OK && count == 1);
  CHECK(Serves(cache, "a", "newer") && Serves(cache, "b", "saved"));
  CHECK(pannier_load(cache, path, NULL) == PANNIER_OK);
  CHECK(remove(path) == 0);
}

static void MissingAndDamagedFilesDiffer(pannier_cache* cache) {
  const char* path = "operating.damaged";
  size_t count = 7;
  CHECK(pannier_save(cache, "no/such", &count) == PANNIER_SYSTEM_ERROR && errno == ENOENT);
  CHECK(count == 0);
  errno = 0;
  CHECK(pannier_load(cache, "no/such", &count) == PANNIER_SYSTEM_ERROR && errno == ENOENT);
  WriteFile(path, "This is no snapshot.");
  CHECK(pannier_load(cache, path, &count) == PANNIER_BAD_FILE && ErrorMentions(path));
  CHECK(remove(path) == 0);
}

int main(void) {
  const Test tests[] = {BudgetFallsAsFarAsPinsAllow,      SizesAreReadAsInSettings,
                        TimesAreReadAsInSettings,         OnlyAManualClockCanBeMoved,
                        SnapshotFillsKeysThatHaveNoValue, MissingAndDamagedFilesDiffer};
  return RunTests(tests, COUNT_OF(tests));
}
