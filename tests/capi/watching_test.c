/* Statistics, hooks and traces. */

#include <errno.h>
#include <stdio.h>

#include "check.h"

/* Each figure differs from the others, so two that were swapped would show. */
static void EachStatisticIsInItsOwnField(pannier_cache* cache) {
  pannier_put_options options = {.struct_size = sizeof options, .cost = 2.5};
  pannier_stats stats;
  CHECK(Put(cache, "key", "value", &options) == PANNIER_OK);
  for (int i = 0; i < 6; ++i) CHECK(Serves(cache, "key", "value"));
  for (int i = 0; i < 7; ++i) CHECK(!Serves(cache, "none", ""));
  options.ttl_ms = 1;
  CHECK(Put(cache, "a", "", &options) == PANNIER_OK && Put(cache, "b", "", &options) == PANNIER_OK);
  CHECK(Put(cache, "key", "values", NULL) == PANNIER_OK);
  options.cost = -1;
  for (int i = 0; i < 5; ++i) CHECK(Put(cache, "bad", "", &options) == PANNIER_BAD_COST);
  CHECK(pannier_advance_clock(cache, 1000) == PANNIER_OK && pannier_maintain(cache) == PANNIER_OK);

  stats = StatsOf(cache);
  CHECK(stats.hits == 6 && stats.misses == 7 && stats.hit_bytes == 30 && stats.cost_saved == 15);
  CHECK(stats.puts == 4 && stats.refusals == 5 && stats.expirations == 2 && stats.evictions == 0);
  CHECK(stats.entries == 1 && stats.key_bytes == 3 && stats.value_bytes == 6);
  CHECK(stats.budget == 1 << 20 && stats.bytes == 9 + stats.overhead_bytes);
}

static int Says(const pannier_value* text, const char* part) {
  return text->size == strlen(text->data) && strstr(text->data, part) != NULL;
}

static void StatisticsComeAsText(pannier_cache* cache) {
  pannier_cache* caches[] = {cache, Open("budget=2MiB")};
  const char* names[] = {"pages", "say \"hi\""};
  pannier_value text;
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  CHECK(pannier_stats_json(cache, &text) == PANNIER_OK && Says(&text, "\"entries\":1,"));
  pannier_release(&text);

  CHECK(pannier_stats_prometheus(caches, names, 2, &text) == PANNIER_OK);
  CHECK(Says(&text, "pannier_entries{cache=\"pages\"} 1\n"));
  CHECK(Says(&text, "pannier_budget_bytes{cache=\"say \\\"hi\\\"\"} 2097152\n"));
  pannier_release(&text);
  CHECK(pannier_stats_prometheus(NULL, NULL, 0, &text) == PANNIER_OK && !Says(&text, "cache="));
  pannier_release(&text);

  names[1] = names[0];
  CHECK(pannier_stats_prometheus(caches, names, 2, &text) == PANNIER_BAD_ARGUMENT);
  CHECK(ErrorMentions("one name") && IsZeroed(&text));
  pannier_close(caches[1]);
}

typedef struct {
  pannier_cache* cache;
  pannier_event events[8];
  size_t count;
} Log;

static void Note(void* context, const pannier_event* event) {
  Log* log = context;
  CHECK(event->struct_size == sizeof *event && Equals(event->key.data, event->key.size, "key"));
  /* This takes every lock. */
  CHECK(StatsOf(log->cache).budget == 1 << 20);
  if (log->count < COUNT_OF(log->events)) log->events[log->count++] = *event;
}

static Log EventsOf(uint32_t kinds) {
  Log log = {.count = 0};
  const pannier_hook hook = {sizeof hook, kinds, Note, &log};
  pannier_put_options options = {.struct_size = sizeof options, .cost = 2.5};
  CHECK(pannier_open_with_hook("budget=1MiB", &hook, &log.cache) == PANNIER_OK);
  CHECK(!Serves(log.cache, "key", ""));
  CHECK(Put(log.cache, "key", "value", &options) == PANNIER_OK);
  CHECK(Serves(log.cache, "key", "value"));
  CHECK(pannier_erase(log.cache, "key", 3) == PANNIER_OK);
  options.cost = -1;
  CHECK(Put(log.cache, "key", "value", &options) == PANNIER_BAD_COST);
  pannier_close(log.cache);
  return log;
}

static void HookHearsTheKindsThatItAsksFor(pannier_cache* unused) {
  const Log all = EventsOf(0);
  const Log some = EventsOf(PANNIER_EVENT_HIT | PANNIER_EVENT_REFUSAL);
  const pannier_event* event = all.events;
  (void)unused;
  CHECK(all.count == 5 && event[0].kind == PANNIER_EVENT_MISS && event[0].size == 0);
  CHECK(event[1].kind == PANNIER_EVENT_PUT && event[1].size == 5 && event[1].cost == 2.5);
  CHECK(event[2].kind == PANNIER_EVENT_HIT && event[2].cause == PANNIER_CAUSE_NONE);
  CHECK(event[3].kind == PANNIER_EVENT_REMOVAL && event[3].cause == PANNIER_CAUSE_ERASED);
  CHECK(event[4].kind == PANNIER_EVENT_REFUSAL && event[4].status == PANNIER_BAD_COST);
  CHECK(some.count == 2 && some.events[0].kind == PANNIER_EVENT_HIT);
}

static void TraceHoldsWhatCameBetweenStartAndStop(pannier_cache* cache) {
  CHECK(pannier_stop_trace(cache) == PANNIER_OK);
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  CHECK(pannier_start_trace(cache, "trace=watching.trace trace.keys=true") == PANNIER_OK);
  for (int i = 0; i < 3; ++i) CHECK(Serves(cache, "key", "value"));
  CHECK(pannier_stop_trace(cache) == PANNIER_OK);
  CHECK(Serves(cache, "key", "value"));
  CHECK(StatsOf(cache).trace_events == 3 && StatsOf(cache).trace_dropped == 0);
  CHECK(remove("watching.trace") == 0);
}

static void TraceThatCannotStartSaysWhy(pannier_cache* cache) {
  CHECK(pannier_start_trace(cache, "") == PANNIER_BAD_SETTINGS && ErrorMentions("file"));
  CHECK(pannier_start_trace(cache, "trace=no/such.trace trace.sample=2") == PANNIER_BAD_SETTINGS);
  CHECK(pannier_start_trace(cache, "trace=no/such.trace policy=lru") == PANNIER_BAD_SETTINGS);
  CHECK(pannier_start_trace(cache, "trace=no/such.trace") == PANNIER_SYSTEM_ERROR);
  CHECK(errno == ENOENT && ErrorMentions("no/such.trace"));
}

int main(void) {
  const Test tests[] = {EachStatisticIsInItsOwnField, StatisticsComeAsText,
                        HookHearsTheKindsThatItAsksFor, TraceHoldsWhatCameBetweenStartAndStop,
                        TraceThatCannotStartSaysWhy};
  return RunTests(tests, COUNT_OF(tests));
}
